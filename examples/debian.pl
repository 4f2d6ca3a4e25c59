% What would break if a Debian package were withdrawn?
%
%     apt-cache dumpavail | scripts/debian-facts > debian-facts.pl
%     phdb run debian-facts.pl examples/debian.pl -g "report([zlib1g, 'libyaml-0-2', ed])"
:- table broken/1.

% A package is broken if something it needs is missing or broken.
broken(P) :- withdrawn(Q), depends(P, Q).
broken(P) :- broken(Q), depends(P, Q).

withdrawn(P) :- numbered(_, P), \+ package(P).

report(Packages) :-
    forall(member(P, Packages),
           (   whatif([-package(P)], aggregate_all(count, broken(_), Count)),
               format("~w~t~24|~t~D~8+ packages would break~n", [P, Count])
           )).
