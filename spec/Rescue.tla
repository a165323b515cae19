------------------------------- MODULE Rescue -------------------------------
(***************************************************************************)
(* Thrashing protection inside reclaim: the Python model Reclaiming.       *)
(* A run is of one of two kinds.  Under anyUse, a file of SmallFile pages  *)
(* is fetched, read, deactivated and reclaimed in any order.  Otherwise    *)
(* file 0 is fetched and read once, in order, and file 1 streams unread.   *)
(*                                                                         *)
(* The files are shorter than the scan limit, so that rule is left out.    *)
(***************************************************************************)
EXTENDS Integers, Sequences, FiniteSets

CONSTANTS
    SmallFile, FilePages, OtherPages, Batch,
    Repair \* "none", "stamp" or "budget"

VARIABLES
    anyUse,
    inactive, \* oldest first: records of file, offset, level and stamp
    active,
    fetched,  \* how far file 0 has been fetched
    position  \* and how far read

vars == <<anyUse, inactive, active, fetched, position>>

Min(set) == CHOOSE x \in set : \A y \in set : x <= y
Max(set) == CHOOSE x \in set : \A y \in set : x >= y
Map(pages, Op(_)) == [i \in 1 .. Len(pages) |-> Op(pages[i])]

Places(list, f, o) == {i \in DOMAIN list : list[i].file = f /\ list[i].offset = o}
Listed(f, o) == Places(inactive, f, o) # {}
Cached(f, o) == Listed(f, o) \/ Places(active, f, o) # {}
Level(f, o) == LET list == IF Listed(f, o) THEN inactive ELSE active
               IN  list[Min(Places(list, f, o))].level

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
    Listed(f, o) /\ (Level(f, o) > level \/ ScanBackward(f, o - 1, Level(f, o)))

AllLive(c) ==
    LET f == c[1].file
        o == c[1].offset
        headIsLive == Len(c) > 1 /\ c[1].level > c[2].level /\ Level(f, o - 1) > c[2].level
    IN  \/ Listed(f, RunStart(f, o)) /\ Level(f, RunStart(f, o)) > c[1].level
        \/ Listed(f, o - 1) /\ (headIsLive \/ ScanBackward(f, o - 2, c[1].level))

FirstToSave(c) ==
    LET last == c[Len(c)]
        liveHead == Survey(c, 1, 0).liveHead
        Has(n) == Cached(last.file, last.offset + n)
        Lower(n) == Has(n) /\ Level(last.file, last.offset + n) < last.level
    IN  IF AllLive(c) THEN 1
        ELSE IF liveHead > 0 THEN (IF Has(1) THEN liveHead ELSE liveHead + 1)
        ELSE IF Has(1) /\ (Lower(1) \/ Lower(2)) THEN Len(c)
        ELSE Len(c) + 1

SaveChunk(c) ==
    IF LooksSequential(c)
    THEN SelectSeq(SubSeq(c, FirstToSave(c), Len(c)), LAMBDA page : page.level < 2)
    ELSE <<>>

\* From the chunks between two places of the list.
RECURSIVE Picked(_, _)
Picked(from, to) ==
    IF from > to THEN <<>>
    ELSE LET end == Min({i \in from .. to : i = to \/ inactive[i + 1].file # inactive[i].file})
         \* Binding the chunk in a set makes TLC work it out once, and not at each use.
         IN  CHOOSE pages \in {SaveChunk(c) \o Picked(from + Len(c), to) :
                                   c \in {SubSeq(inactive, from, end)}} : TRUE

\* A progress stamp is in its normal form: 0 if it equals the file's progress, and otherwise -1.
Saved(picked) ==
    CASE Repair = "none" -> picked
      [] Repair = "stamp" -> Map(SelectSeq(picked, LAMBDA page : page.stamp # 0),
                                 LAMBDA page : [page EXCEPT !.stamp = 0])
      [] Repair = "budget" -> Map(SelectSeq(picked, LAMBDA page : page.stamp < 7),
                                  LAMBDA page : [page EXCEPT !.stamp = @ + 1])

-----------------------------------------------------------------------------
New(f, o) == [file |-> f, offset |-> o, level |-> 0, stamp |-> IF Repair = "stamp" THEN -1 ELSE 0]

Init == anyUse \in BOOLEAN /\ inactive = <<>> /\ active = <<>> /\ fetched = 0 /\ position = 0

WithPage(o) == IF Cached(0, o) THEN inactive ELSE Append(inactive, New(0, o))

Fetch ==
    /\ IF anyUse
       THEN \E o \in 0 .. SmallFile - 1 : inactive' = WithPage(o) /\ fetched' = Max({fetched, o + 1})
       ELSE \E count \in 1 .. FilePages - fetched :
                /\ inactive' = inactive \o [i \in 1 .. count |-> New(0, fetched + i - 1)]
                /\ fetched' = fetched + count
    /\ UNCHANGED <<anyUse, active, position>>

\* An absent page is fetched first.  Raising the level of an inactive page is progress.
Read ==
    \E o \in IF anyUse THEN 0 .. SmallFile - 1 ELSE {position} \cap 0 .. fetched - 1 :
        LET renews == Repair = "stamp" /\ (~Cached(0, o) \/ (Listed(0, o) /\ Level(0, o) < 3))
            After(page) == IF page.file # 0 THEN page
                           ELSE [page EXCEPT !.level = IF page.offset = o THEN Min({@ + 1, 3}) ELSE @,
                                             !.stamp = IF renews THEN -1 ELSE @]
        IN  /\ inactive' = Map(WithPage(o), After)
            /\ active' = Map(active, After)
            /\ position' = Max({position, o + 1})
            /\ UNCHANGED <<anyUse, fetched>>

Stream ==
    LET absent == {o \in 0 .. OtherPages - 1 : ~Cached(1, o)}
    IN  /\ ~anyUse /\ absent # {}
        /\ inactive' = Append(inactive, New(1, Min(absent)))
        /\ UNCHANGED <<anyUse, active, fetched, position>>

Deactivate ==
    /\ anyUse /\ active # <<>>
    /\ inactive' = Append(inactive, Head(active))
    /\ active' = Tail(active)
    /\ UNCHANGED <<anyUse, fetched, position>>

Batches == {Min({count, Len(inactive)}) : count \in IF anyUse THEN 1 .. SmallFile ELSE {Batch}}

Shrunk(taken) ==
    CHOOSE after \in {SubSeq(inactive, taken + 1, Len(inactive)) \o Saved(picked) :
                          picked \in {Picked(1, taken)}} : TRUE

Reclaim ==
    \E taken \in Batches :
        /\ inactive' = Shrunk(taken)
        /\ active' = active \o Map(SelectSeq(SubSeq(inactive, 1, taken), LAMBDA page : page.level >= 2),
                                   LAMBDA page : [page EXCEPT !.level = 0])
        /\ UNCHANGED <<anyUse, fetched, position>>

Next == Fetch \/ Read \/ Stream \/ Deactivate \/ Reclaim

Spec == Init /\ [][Next]_vars

-----------------------------------------------------------------------------
\* A batch can be saved whole and put back as it was.  TLC calls that stuttering, so a state in
\* which it can happen counts as reclaim.
KeepsReclaiming == []<><<Reclaim>>_vars \/ []<>(\E taken \in Batches : Shrunk(taken) = inactive)

AllLeave == \A o \in 0 .. Max({SmallFile, FilePages}) - 1 : []<>(~Listed(0, o))

\* rescue.no-page-pinned.  File 1 is never read, so none of its pages is saved.
NoPagePinned == KeepsReclaiming /\ <>[][~(Fetch \/ Read)]_vars => AllLeave

\* rescue.no-page-pinned-ever
NoPagePinnedEver == KeepsReclaiming => AllLeave

=============================================================================
