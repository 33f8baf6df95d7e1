"""Core form to routines: for each variable, the steps that compute it at one context.

Contexts are gone by this stage, and the order of evaluation is fixed. So the meaning of `if`,
`and`, `@` and the folds is written once, here, and a back end only spells out the steps.
"""
