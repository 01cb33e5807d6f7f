"""A lower bound on the makespan of one truck and one drone: a linear program over operations.

An operation is a plain leg, or a sortie with the truck's path under it, at its exact time with all
waiting. A plan is a path of operations from the depot to the depot that serves each customer once.
The program lets them be taken in fractions. Its cuts say, for a set of customers and one of them:
some operation starts outside the set, and ends in it or serves that one.

Operations and cuts are added as they are needed. Any dual values give a valid bound, once they are
charged for the operations that they underprice, so the search may stop at any time.
"""
