"""CP-SAT without CPMpy: the most cells of a grid of which no four are the corners of a square."""

from ortools.sat.python import cp_model

import cpmpy_selnet as sn

SIDE = 6
model = cp_model.CpModel()
cell = {(r, c): model.new_bool_var(f"cell{r},{c}") for r in range(SIDE) for c in range(SIDE)}
for r, c in cell:
    for d in range(1, SIDE - max(r, c)):
        model.add_bool_or([~cell[r + i, c + j] for i in (0, d) for j in (0, d)])

for wanted in (24, 25):
    question = model.clone()
    question.add(sum(cell.values()) >= wanted)

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    status = solver.solve(sn.rewrite_cpsat(question))

    print(f"{wanted} cells: {solver.status_name(status)}")
    if status == cp_model.OPTIMAL:  # the original variables read their values as always
        for r in range(SIDE):
            print(*("#" if solver.value(cell[r, c]) else "." for c in range(SIDE)))
