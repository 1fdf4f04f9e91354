"""From counts over integer literals to clauses. Every rule about counts lives here."""
