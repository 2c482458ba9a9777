"""The path of an ordinary live minute in a large fleet: compiled, of constant cost, and a batch at a time.

It runs the same rules as `SubjectUpdate`, the reference, on the last six hours held in arrays. It takes a
minute only if that changes nothing but today's figures and bouts, and leaves every other to the reference.
"""
