% What a bakery can make from what it has, and a unit in which a delivery fails.
:- table makes/1.

makes(Item) :- stocked(Item).
makes(Item) :- recipe(Item, A, B), makes(A), makes(B).

recipe(dough, flour, water).
recipe(bread, dough, yeast).
recipe(pastry, dough, butter).
recipe(tart, pastry, apples).

stocked(flour). stocked(water). stocked(yeast). stocked(butter). stocked(apples).

menu(Item) :- recipe(Item, _, _), makes(Item).

:- unit(no_dairy, [main]).
:- unit_rem(no_dairy, stocked(butter)).
