"""What the tests share: independent truth, random models, and stand-ins for clocks and sides."""
