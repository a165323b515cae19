------------------------------ MODULE FlagBit ------------------------------
(***************************************************************************)
(* One page whose PG_readahead and PG_reclaim are one bit, as in Linux     *)
(* 2.6.23 (flags@shared). Each step is one operation on a flag.            *)
(*                                                                         *)
(* A mark is the bit as set by readahead, and a request the bit as set by  *)
(* pageout. No actor reads flags.mark, flags.request, ghost or a reader's  *)
(* saw to decide what it does: they are there for the properties.          *)
(***************************************************************************)
EXTENDS Naturals

CONSTANT Readers    \* {1} or {1, 2}

VARIABLES flags, life, readers, flusher, reclaim, write, ghost
vars == <<flags, life, readers, flusher, reclaim, write, ghost>>

NoFlags == [locked |-> FALSE, dirty |-> FALSE, writeback |-> FALSE, lru |-> FALSE,
            mark |-> FALSE, request |-> FALSE, bit |-> FALSE]
NoGhost == [unsaved |-> FALSE, flushed |-> FALSE, paged_out |-> FALSE, raced |-> FALSE]
Idle == [at |-> "idle", faulting |-> FALSE, saw |-> "nothing"]

Locked   == [flags EXCEPT !.locked = TRUE]
Unlocked == [flags EXCEPT !.locked = FALSE]
Dirtied  == [flags EXCEPT !.dirty = TRUE]
Cleaned  == [flags EXCEPT !.dirty = FALSE]
SetPageReadahead   == [flags EXCEPT !.bit = TRUE, !.mark = TRUE]
ClearPageReadahead == [flags EXCEPT !.bit = FALSE, !.mark = FALSE]
SetPageReclaim     == [flags EXCEPT !.bit = TRUE, !.request = TRUE]
ClearPageReclaim   == [flags EXCEPT !.bit = FALSE, !.request = FALSE]

Cached == life \in {"reading", "uptodate"}
Held == \E r \in Readers : readers[r].at # "idle"
PreparingPageout == reclaim \in {"clear_bit", "clear_dirty", "set_bit", "writepage"}
InPageout == \/ PreparingPageout
             \/ reclaim \in {"refused", "unlock_written", "retest_writeback", "withdraw"}
Running == \/ life \in {"allocated", "prepared", "reading"}
           \/ flusher # "idle" \/ reclaim # "idle" \/ write # "none" \/ Held

Init == /\ flags = NoFlags /\ life = "free" /\ readers = [r \in Readers |-> Idle]
        /\ flusher = "idle" /\ reclaim = "idle" /\ write = "none" /\ ghost = NoGhost

Free == /\ flags' = [flags EXCEPT !.locked = FALSE, !.dirty = FALSE, !.lru = FALSE]
        /\ life' = "free" /\ reclaim' = "idle" /\ ghost' = NoGhost
        /\ UNCHANGED <<readers, flusher, write>>

-----------------------------------------------------------------------------
(* Readahead brings the page in. *)

Arrive(from, to, new) == /\ life = from /\ life' = to /\ flags' = new
                         /\ UNCHANGED <<readers, flusher, reclaim, write, ghost>>

Allocate == Arrive("free", "allocated", NoFlags)

Readahead == \/ \E new \in {flags, SetPageReadahead} : Arrive("allocated", "prepared", new)
             \/ Arrive("prepared", "reading", [Locked EXCEPT !.lru = TRUE])
             \/ life = "prepared" /\ Free
             \/ Arrive("reading", "uptodate", Unlocked)

-----------------------------------------------------------------------------
(* read() runs without the page lock, and a fault with it. *)

ReaderGoes(r, at, faulting, saw, new) ==
    /\ readers' = [readers EXCEPT ![r] = [at |-> at, faulting |-> faulting, saw |-> saw]]
    /\ flags' = new /\ UNCHANGED <<life, flusher, reclaim, write>>

Take(r) == /\ Cached /\ readers[r].at = "idle" /\ UNCHANGED ghost
           /\ \/ ReaderGoes(r, "test_bit", FALSE, "nothing", flags)
              \/ ~flags.locked /\ ReaderGoes(r, "test_bit", TRUE, "nothing", Locked)

Sight == IF flags.mark THEN "mark" ELSE IF flags.writeback THEN "writeback"
         ELSE IF InPageout THEN "pageout" ELSE "stray_bit"

Reader(r) ==
    LET at == readers[r].at
        Go(to, saw, new) == ReaderGoes(r, to, readers[r].faulting, saw, new)
    IN \/ /\ at = "test_bit" /\ UNCHANGED ghost
          /\ IF flags.bit THEN Go("test_writeback", Sight, flags) ELSE Go("copy", "nothing", flags)
       \/ /\ at = "test_writeback" /\ flags.writeback
          /\ Go("copy_after_skip", "nothing", flags) /\ UNCHANGED ghost
       \/ /\ at = "test_writeback" /\ ~flags.writeback /\ Go("clear_bit", "nothing", flags)
          /\ ghost' = [ghost EXCEPT !.raced = @ \/ PreparingPageout]
       \/ /\ at = "clear_bit" /\ Go("copy", "nothing", ClearPageReadahead)
          /\ ghost' = [ghost EXCEPT !.flushed = FALSE, !.paged_out = FALSE]
       \/ /\ at \in {"copy", "copy_after_skip"} /\ life = "uptodate" /\ UNCHANGED ghost
          /\ ReaderGoes(r, "idle", FALSE, "nothing", IF readers[r].faulting THEN Unlocked ELSE flags)

-----------------------------------------------------------------------------
(* Writers, truncation, the flusher and the end of a write. *)

Dirty == /\ life = "uptodate" /\ ~flags.locked
         /\ flags' = Dirtied /\ ghost' = [ghost EXCEPT !.unsaved = TRUE]
         /\ UNCHANGED <<life, readers, flusher, reclaim, write>>

Truncate == Cached /\ ~Running /\ ~flags.locked /\ Free

Only(new) == flags' = new /\ UNCHANGED <<write, ghost>>
StartWriteback == /\ flags' = [flags EXCEPT !.writeback = TRUE] /\ write' = "in_flight"
                  /\ ghost' = [ghost EXCEPT !.unsaved = FALSE]
Redirty == flags' = Dirtied /\ ghost' = [ghost EXCEPT !.raced = FALSE] /\ UNCHANGED write

FlusherGoes(from, to) == flusher = from /\ flusher' = to /\ UNCHANGED <<life, readers, reclaim>>

Flush == /\ Cached /\ flags.dirty /\ ~flags.locked
         /\ FlusherGoes("idle", "test_writeback") /\ Only(Locked)

Flusher ==
    \/ FlusherGoes("test_writeback", IF flags.writeback THEN "unlock" ELSE "clear_bit") /\ Only(flags)
    \/ /\ FlusherGoes("clear_bit", "clear_dirty") /\ flags' = ClearPageReclaim
       /\ ghost' = [ghost EXCEPT !.flushed = flags.mark] /\ UNCHANGED write
    \/ FlusherGoes("clear_dirty", "writepage") /\ Only(Cleaned)
    \/ FlusherGoes("writepage", "unlock") /\ (StartWriteback \/ Redirty)
    \/ FlusherGoes("unlock", "idle") /\ Only(Unlocked)

Overtaken(reader) == [reader EXCEPT !.saw = IF @ = "writeback" THEN "ended_writeback" ELSE @]

Completion ==
    /\ UNCHANGED <<life, flusher, reclaim>>
    /\ \/ /\ write = "in_flight" /\ write' = "ending" /\ flags' = ClearPageReclaim
          /\ ghost' = [ghost EXCEPT !.raced = FALSE] /\ UNCHANGED readers
       \/ /\ write = "ending" /\ write' = "none" /\ flags' = [flags EXCEPT !.writeback = FALSE]
          /\ readers' = [r \in Readers |-> Overtaken(readers[r])] /\ UNCHANGED ghost

-----------------------------------------------------------------------------
(* shrink_page_list() and pageout(). *)

Goes(from, to) == reclaim = from /\ reclaim' = to /\ UNCHANGED <<life, readers, flusher>>
Tests(from, condition, then, else) == Goes(from, IF condition THEN then ELSE else) /\ Only(flags)

Isolate == Cached /\ Goes("idle", "try_lock") /\ Only([flags EXCEPT !.lru = FALSE])

Reclaim ==
    \/ Goes("try_lock", IF flags.locked THEN "put_back" ELSE "test_writeback") /\ Only(Locked)
    \/ Tests("test_writeback", flags.writeback, "unlock", "test_dirty")
    \/ Tests("test_dirty", flags.dirty, "test_holders", "free")
    \/ reclaim = "free" /\ IF Held THEN Goes("free", "unlock") /\ Only(flags) ELSE Free
    \/ Goes("unlock", "put_back") /\ Only(Unlocked)
    \/ Goes("put_back", "idle") /\ Only([flags EXCEPT !.lru = TRUE])

Pageout ==
    \/ Tests("test_holders", Held, "unlock", "clear_bit")
    \/ /\ Goes("clear_bit", "clear_dirty") /\ flags' = ClearPageReclaim
       /\ ghost' = [ghost EXCEPT !.paged_out = flags.mark] /\ UNCHANGED write
    \/ Goes("clear_dirty", "set_bit") /\ Only(Cleaned)
    \/ Goes("set_bit", "writepage") /\ Only(SetPageReclaim)
    \/ Goes("writepage", "unlock_written") /\ (StartWriteback \/ Redirty)
    \/ Goes("writepage", "refused") /\ Redirty
    \/ Goes("refused", "unlock") /\ Only(ClearPageReclaim)
    \/ Goes("unlock_written", "retest_writeback") /\ Only(Unlocked)
    \/ Tests("retest_writeback", flags.writeback, "put_back", "withdraw")
    \/ Goes("withdraw", "put_back") /\ Only(ClearPageReclaim)

-----------------------------------------------------------------------------
Start == Allocate \/ Dirty \/ Truncate \/ Flush \/ Isolate \/ \E r \in Readers : Take(r)
Continue == Readahead \/ Flusher \/ Completion \/ Reclaim \/ Pageout \/ \E r \in Readers : Reader(r)

\* A miss, and readahead that finds the page cached, change nothing.
Next == Start \/ Continue \/ UNCHANGED vars
Spec == Init /\ [][Next]_vars /\ WF_vars(Continue)

CaseA == (life # "free" /\ flags.mark /\ ~flags.bit) => (ghost.flushed \/ ghost.paged_out)

CaseB == (flags.writeback /\ flags.request /\ ~flags.bit) => ghost.raced

CaseC == \A r \in Readers :
    (readers[r].at = "test_writeback" /\ ~flags.writeback)
        => readers[r].saw \in {"mark", "pageout", "ended_writeback"}

CaseD == (flags.writeback /\ flags.bit) => flags.request

NoDataLost == (reclaim = "free" /\ ~Held) => (~ghost.unsaved /\ write = "none")

Progress == <>[][~Start]_vars => <>[](~Running /\ ~flags.locked /\ ~flags.writeback)
=============================================================================
