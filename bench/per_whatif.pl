% The job of packages.pl, printing the seconds per what-if. Loading and the first evaluation are not counted.
per_whatif(Every) :-
    aggregate_all(count, needed(_), All),
    findall(P, sample(Every, P), Sample),
    get_time(Start),
    aggregate_all(sum(Lost), (member(P, Sample), lost_without(P, All, Lost)), Sum),
    get_time(End),
    length(Sample, Count),
    Seconds is (End - Start) / Count,
    format("~w ~9f~n", [All-Sum, Seconds]).
