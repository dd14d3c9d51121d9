"""The fit of one rotor. Start at `one_rotor`, which calls the rest.

`linear` solves for the coefficients of one form of the equations, `transition` finds where that form's transition
lies, and `search` chooses among the forms. `smoothing` may then correct what is left. `advice`, `checks` and
`findings` give the notes and tables that the user sees.
"""
