"""Making a model simple enough to translate: fewer global constraints, and narrower domains."""
