----------------------------- MODULE Readahead -----------------------------
(***************************************************************************)
(* On-demand readahead (Fengguang Wu, 16 May 2007) and its callers, for    *)
(* one open file.  A step is a visit to one page, an eviction or a change  *)
(* in congestion, so the last two can fall in the middle of a request.     *)
(*                                                                         *)
(* This is the policy readahead@2007 under the model AnyUse.  mmproof      *)
(* requires the state graph of this module to equal that of the Python.    *)
(* The numbers are small, so nothing wraps as the C does at 64 bits.       *)
(***************************************************************************)
EXTENDS Integers, Sequences

CONSTANTS
    Maxima,      \* the values that the maximum window may have
    FilePages,   \* the length of the file
    ReadStarts,  \* where a read() may start
    ReadSizes,   \* the lengths that it may have
    OtherStarts, \* where faults, splices, directory reads and forced readahead may start
    Evictable    \* the pages that may be evicted

VARIABLES
    max,       \* ra_pages: the maximum window, fixed for a run; 0 turns readahead off
    cached,    \* the pages in the page cache
    marks,     \* those of them that have PG_readahead
    congested, \* whether the device is congested
    ra,        \* struct file_ra_state
    request,   \* what remains of the call being served
    fetched    \* the batches that the last step asked for; only properties read it

vars == <<max, cached, marks, congested, ra, request, fetched>>

Min(a, b) == IF a < b THEN a ELSE b

Request(caller, start, count) == [caller |-> caller, start |-> start, page |-> start, left |-> count]
Done == Request("read", 0, 0)
Busy == request.left > 0

\* A range to fetch.  Its mark belongs `lookahead` pages before its end.
Batch(reason, start, size, lookahead) ==
    [reason |-> reason, start |-> start, size |-> size, lookahead |-> lookahead]
End(batch) == batch.start + batch.size
IsWindow(batch) == batch.reason \notin {"random", "forced", "fallback"}

-----------------------------------------------------------------------------
(* The decision: how much to read, and from where.                         *)

RECURSIVE RoundUpPowOfTwo(_)
RoundUpPowOfTwo(n) == IF n <= 1 THEN 1 ELSE 2 * RoundUpPowOfTwo((n + 1) \div 2)

GetInitRaSize(size) ==
    LET rounded == RoundUpPowOfTwo(size)
    IN  IF rounded <= max \div 32 THEN 4 * rounded
        ELSE IF rounded <= max \div 4 THEN 2 * rounded
        ELSE max

GetNextRaSize(size) == Min(IF size < max \div 16 THEN 4 * size ELSE 2 * size, max)

\* The four cases.  `r` is the file_ra_state, and `count` pages are wanted from `page` on.
OndemandReadahead(r, hitMarker, page, count) ==
    LET next      == GetNextRaSize(r.readahead_index - r.ra_index)
        first     == GetInitRaSize(count)
        lookahead == IF first > count THEN first - count ELSE first
    IN  IF page # 0 /\ page \in {r.lookahead_index, r.readahead_index}
            THEN Batch("sequential_next", r.readahead_index, next, next)
        ELSE IF hitMarker
            THEN Batch("lookahead_without_state", page + 1, Min(4 * first, max), lookahead)
        ELSE IF page - r.prev_index \in {0, 1} \/ count > max
            THEN Batch("sequential_first", page, first, lookahead)
        ELSE Batch("random", page, count, 0)

-----------------------------------------------------------------------------
(* The kernel's functions.  One visit may call several, so each takes and  *)
(* returns a record `f` of all that a visit can change.                    *)

File == [cached |-> cached, marks |-> marks, ra |-> ra, fetched |-> <<>>]

\* Only a page that is newly read can get the mark.
DoPageCacheReadahead(f, batch) ==
    LET new == (batch.start .. Min(End(batch), FilePages) - 1) \ f.cached
    IN  [f EXCEPT !.cached  = @ \cup new,
                  !.marks   = @ \cup ({End(batch) - batch.lookahead} \cap new),
                  !.fetched = Append(@, batch)]

\* A random read must not disturb the window of a stream.
Submit(f, page, batch) ==
    IF ~IsWindow(batch) THEN DoPageCacheReadahead(f, batch)
    ELSE [DoPageCacheReadahead(f, batch) EXCEPT
             !.ra.la_index        = page,
             !.ra.ra_index        = batch.start,
             !.ra.lookahead_index = End(batch) - batch.lookahead,
             !.ra.readahead_index = End(batch)]

SyncReadahead(f, page, count) ==
    IF max = 0 THEN f ELSE Submit(f, page, OndemandReadahead(f.ra, FALSE, page, count))

\* Under congestion the mark is spent for nothing.
AsyncReadahead(f, page, count) ==
    LET unmarked == [f EXCEPT !.marks = @ \ {page}]
    IN  IF max = 0 THEN f
        ELSE IF congested THEN unmarked
        ELSE Submit(unmarked, page, OndemandReadahead(f.ra, TRUE, page, count))

\* Every caller's last resort, for a page that readahead has left missing.
ReadPage(f, page) ==
    IF page \in f.cached THEN f ELSE DoPageCacheReadahead(f, Batch("fallback", page, 1, 0))

OnMiss(f, page, count) ==
    IF page \in f.cached THEN f ELSE ReadPage(SyncReadahead(f, page, count), page)

OnMark(f, page, count) == IF page \in f.marks THEN AsyncReadahead(f, page, count) ELSE f

-----------------------------------------------------------------------------
(* The callers.  Each serves the next page of a request `q`.               *)

EndsHere(q) == q.left = 1 \/ q.page + 1 >= FilePages
Advanced(q) == IF EndsHere(q) THEN Done ELSE [q EXCEPT !.page = @ + 1, !.left = @ - 1]

\* At its last page, a request leaves its position in prev_index.
Leave(f, q, position) == IF EndsHere(q) THEN [f EXCEPT !.ra.prev_index = position] ELSE f

\* Here and below, `\E x \in {value}` is a LET that TLC works out once and not at each use.
Commit(file, rest) ==
    \E f \in {file} :
        /\ request' = rest
        /\ UNCHANGED <<max, congested>>
        /\ cached' = f.cached /\ marks' = f.marks /\ ra' = f.ra /\ fetched' = f.fetched

\* read(), and a sequential fault.  A mark that the miss has just set fires at once.
MappingRead(q) ==
    \E f \in {OnMiss(File, q.page, q.left)} :
        Commit(Leave(OnMark(f, q.page, q.left), q, q.page), Advanced(q))

\* Splice handles all its misses first ...
SpliceGather(q) ==
    Commit(OnMiss(File, q.page, q.left),
           IF EndsHere(q) THEN Request("splice_marks", q.start, q.page + 1 - q.start)
           ELSE Advanced(q))

\* ... and then starts over to look for marks.  It leaves prev_index one page too far.
SpliceMarks(q) == Commit(Leave(OnMark(File, q.page, q.left), q, q.page + 1), Advanced(q))

\* The directory code never sees the page, so leaving the window stands in for a miss.
Ext3Readdir(q) ==
    LET inWindow == ra.la_index <= q.page /\ q.page < ra.readahead_index
        f == IF inWindow THEN File ELSE SyncReadahead(File, q.page, 1)
    IN  Commit(Leave(ReadPage(f, q.page), q, q.page), Done)

\* The kernel forces 2 MB at a time, and no request here is that long.
ForceReadahead(q) == Commit(DoPageCacheReadahead(File, Batch("forced", q.page, q.left, 0)), Done)

Visit(q) ==
    CASE q.caller \in {"read", "fault"} -> MappingRead(q)
      [] q.caller = "splice"            -> SpliceGather(q)
      [] q.caller = "splice_marks"      -> SpliceMarks(q)
      [] q.caller = "directory"         -> Ext3Readdir(q)
      [] q.caller = "forced"            -> ForceReadahead(q)

-----------------------------------------------------------------------------
(* The behaviour: any calls, one at a time, from a cold cache.             *)

Init ==
    /\ max \in Maxima
    /\ cached = {} /\ marks = {} /\ congested = FALSE
    \* prev_index starts at all ones, so that page 0 looks sequential.
    /\ ra = [la_index |-> 0, ra_index |-> 0, lookahead_index |-> 0, readahead_index |-> 0,
             prev_index |-> -1]
    /\ request = Done
    /\ fetched = <<>>

Call(caller, start, count) == ~Busy /\ \E q \in {Request(caller, start, count)} : Visit(q)

Resume == Busy /\ Visit(request)

Evict(page) ==
    /\ page \in cached
    /\ cached' = cached \ {page} /\ marks' = marks \ {page} /\ fetched' = <<>>
    /\ UNCHANGED <<max, congested, ra, request>>

Congest ==
    /\ congested' = ~congested /\ fetched' = <<>>
    /\ UNCHANGED <<max, cached, marks, ra, request>>

Next ==
    \/ \E page \in ReadStarts, count \in ReadSizes : Call("read", page, count)
    \/ \E page \in OtherStarts :
        \/ Call("fault", page, 1)
        \/ Call("splice", page, Min(2, FilePages - page))
        \/ Call("directory", page, 1)
        \/ Call("forced", page, 2)
    \/ Resume
    \/ \E page \in Evictable : Evict(page)
    \/ Congest

\* The caller keeps running.
Spec == Init /\ [][Next]_vars /\ WF_vars(Resume)

-----------------------------------------------------------------------------
(* The promises.                                                           *)

Batches == {fetched[i] : i \in DOMAIN fetched}

\* readahead.bounded-by-max.  Forced readahead and the fallback are not the algorithm's choice.
BoundedByMax == \A batch \in Batches : batch.reason \in {"forced", "fallback"} \/ batch.size <= max

\* readahead.requests-finish
RequestsFinish == []<>(~Busy)
=============================================================================
