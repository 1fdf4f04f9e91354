class Ordering:
    def observe(self, clauses): pass
    def arrange(self, tally, options): return [l for l,w in zip(tally.literals,tally.weights) for _ in range(w)]
