-------------------------- MODULE ReadaheadStream --------------------------
(***************************************************************************)
(* One sequential reader of readahead@2007: each read starts where the     *)
(* last ended.  Nothing is evicted, but congestion comes and goes at any   *)
(* page.  This is the Python model OneStream.                              *)
(***************************************************************************)
EXTENDS Readahead

CONSTANT FirstPages \* where the stream may start

VARIABLES
    firstPage, \* where it did start
    position,  \* the page that it wants next
    window     \* the last window fetched on its behalf; of size 0 until there has been one

streamVars == <<vars, firstPage, position, window>>

\* The stream's last window, if it has one, and then those that this step adds.
Windows == (IF window.size > 0 THEN <<window>> ELSE <<>>) \o SelectSeq(fetched', IsWindow)

Record ==
    /\ position' = position + 1
    /\ window' = IF Windows = <<>> THEN window
                 ELSE LET last == Windows[Len(Windows)] IN [start |-> last.start, size |-> last.size]
    /\ UNCHANGED firstPage

StreamInit ==
    /\ Init
    /\ firstPage \in FirstPages
    /\ position = firstPage
    /\ window = [start |-> 0, size |-> 0]

StreamNext ==
    \/ \E count \in ReadSizes : position < FilePages /\ Call("read", position, count) /\ Record
    \/ Resume /\ Record
    \/ Congest /\ UNCHANGED <<firstPage, position, window>>

StreamSpec == StreamInit /\ [][StreamNext]_streamVars

-----------------------------------------------------------------------------
(* The promises.  Each relates every window to the one before it.          *)

EachSuccession(Holds(_, _)) == \A i \in 2 .. Len(Windows) : Holds(Windows[i - 1], Windows[i])

\* readahead.windows-monotone: windows move forward, leave no gap and never shrink.
Monotone(old, new) == old.start < new.start /\ new.start <= End(old) /\ new.size >= old.size
WindowsMonotone == [][EachSuccession(Monotone)]_streamVars

\* readahead.windows-never-overlap is false.  A first read of at least the maximum puts the mark
\* on page 0, where it fires at once and is taken for another stream's.
Apart(old, new) == new.start >= End(old)
WindowsNeverOverlap == [][EachSuccession(Apart)]_streamVars
=============================================================================
