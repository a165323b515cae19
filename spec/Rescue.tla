------------------------------- MODULE Rescue -------------------------------
(***************************************************************************)
(* Thrashing protection inside reclaim: rescue@2005, or rescue@repaired if *)
(* Stamped.  File 0 is fetched and read once, in order, while file 1       *)
(* streams through unread.  This is the Python model Reclaiming.           *)
(*                                                                         *)
(* No page is read twice, so none is activated, and the files are shorter  *)
(* than the scan limit.  The rules for those cases are left out.           *)
(***************************************************************************)
EXTENDS Integers, Sequences, FiniteSets

CONSTANTS FilePages, OtherPages, Batch, Stamped

VARIABLES
    inactive, \* oldest first: records of file, offset, level and stamp
    progress, \* file 0's count, which is forgotten with its last page
    fetched,  \* how far file 0 has been fetched
    position  \* and how far read

vars == <<inactive, progress, fetched, position>>

Min(set) == CHOOSE x \in set : \A y \in set : x <= y
Places(f, o) == {i \in DOMAIN inactive : inactive[i].file = f /\ inactive[i].offset = o}
Cached(f, o) == Places(f, o) # {}
Level(f, o) == inactive[Min(Places(f, o))].level
Progress(f) == IF f = 0 THEN progress ELSE 0

-----------------------------------------------------------------------------
(* rescue_ra_pages and save_chunk.  A chunk c is a sequence of pages.      *)

RECURSIVE Survey(_, _, _)
Survey(c, i, equals) ==
    CASE i = Len(c) -> [liveHead |-> 0, noise |-> equals]
      [] i < Len(c) /\ c[i].level = c[i + 1].level -> Survey(c, i + 1, equals + 1)
      [] i < Len(c) /\ c[i].level < c[i + 1].level -> Survey(c, i + 1, 0)
      [] OTHER -> IF equals < 1 THEN Survey(c, i + 1, -Batch)
                  ELSE [liveHead |-> i,
                        noise |-> Cardinality({j \in i .. Len(c) - 1 : c[j].level < c[j + 1].level})]

LooksSequential(c) ==
    /\ Survey(c, 1, 0).noise <= 3
    /\ c[Len(c)].level = 0 \/ c[Len(c)].offset >= c[1].offset + 5

RECURSIVE RunStart(_, _)
RunStart(f, o) == IF Cached(f, o - 1) THEN RunStart(f, o - 1) ELSE o

RECURSIVE ScanBackward(_, _, _)
ScanBackward(f, o, level) ==
    Cached(f, o) /\ (Level(f, o) > level \/ ScanBackward(f, o - 1, Level(f, o)))

AllLive(c) ==
    LET f == c[1].file
        o == c[1].offset
        headIsLive == Len(c) > 1 /\ c[1].level > c[2].level /\ Level(f, o - 1) > c[2].level
    IN  \/ Level(f, RunStart(f, o)) > c[1].level
        \/ Cached(f, o - 1) /\ (headIsLive \/ ScanBackward(f, o - 2, c[1].level))

FirstToSave(c) ==
    LET last == c[Len(c)]
        liveHead == Survey(c, 1, 0).liveHead
        Has(n) == Cached(last.file, last.offset + n)
        Lower(n) == Has(n) /\ Level(last.file, last.offset + n) < last.level
    IN  IF AllLive(c) THEN 1
        ELSE IF liveHead > 0 THEN (IF Has(1) THEN liveHead ELSE liveHead + 1)
        ELSE IF Has(1) /\ (Lower(1) \/ Lower(2)) THEN Len(c)
        ELSE Len(c) + 1

SaveChunk(c) == IF LooksSequential(c) THEN SubSeq(c, FirstToSave(c), Len(c)) ELSE <<>>

\* From the chunks between two places of the list.
RECURSIVE Picked(_, _)
Picked(from, to) ==
    IF from > to THEN <<>>
    ELSE LET end == Min({i \in from .. to : i = to \/ inactive[i + 1].file # inactive[i].file})
         \* Binding the chunk in a set makes TLC work it out once, and not at each use.
         IN  CHOOSE pages \in {SaveChunk(c) \o Picked(from + Len(c), to) :
                                   c \in {SubSeq(inactive, from, end)}} : TRUE

Saved(picked) ==
    IF ~Stamped THEN picked
    ELSE LET due == SelectSeq(picked, LAMBDA page : page.stamp # Progress(page.file))
         IN  [i \in 1 .. Len(due) |-> [due[i] EXCEPT !.stamp = Progress(due[i].file)]]

-----------------------------------------------------------------------------
New(f, o) == [file |-> f, offset |-> o, level |-> 0, stamp |-> IF Stamped THEN Progress(f) - 1 ELSE 0]

Init == inactive = <<>> /\ progress = 0 /\ fetched = 0 /\ position = 0

Fetch ==
    \E count \in 1 .. FilePages - fetched :
        /\ inactive' = inactive \o [i \in 1 .. count |-> New(0, fetched + i - 1)]
        /\ fetched' = fetched + count
        /\ UNCHANGED <<progress, position>>

\* A page that was evicted unread is fetched again.
Read ==
    /\ position < fetched
    /\ inactive' = IF Cached(0, position)
                   THEN [inactive EXCEPT ![Min(Places(0, position))].level = 1]
                   ELSE Append(inactive, [New(0, position) EXCEPT !.level = 1])
    /\ progress' = IF Stamped THEN progress + 1 ELSE 0
    /\ position' = position + 1
    /\ UNCHANGED fetched

Stream ==
    LET absent == {o \in 0 .. OtherPages - 1 : ~Cached(1, o)}
    IN  /\ absent # {}
        /\ inactive' = Append(inactive, New(1, Min(absent)))
        /\ UNCHANGED <<progress, fetched, position>>

Reclaim ==
    \E taken \in {Min({Batch, Len(inactive)})} :
    \E picked \in {Picked(1, taken)} :
    \E after \in {SubSeq(inactive, taken + 1, Len(inactive)) \o Saved(picked)} :
        /\ inactive' = after
        /\ progress' = IF {i \in DOMAIN after : after[i].file = 0} = {} THEN 0 ELSE progress
        /\ UNCHANGED <<fetched, position>>

Next == Fetch \/ Read \/ Stream \/ Reclaim
Spec == Init /\ [][Next]_vars /\ WF_vars(Reclaim)

-----------------------------------------------------------------------------
\* rescue.no-page-pinned.  File 0 is used only finitely often, so each of its pages must leave.
\* Without stamps, a batch can be saved whole and put back as it was, which TLC calls stuttering.
NoPagePinned == \A o \in 0 .. FilePages - 1 : []<>(~Cached(0, o))
=============================================================================
