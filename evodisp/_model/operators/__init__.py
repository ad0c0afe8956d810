"""The signs and functions of expressions: one table, and the rules that its entries share."""
