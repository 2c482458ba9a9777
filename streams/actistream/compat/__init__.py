"""Everything that exists only so that programs written against an earlier release keep working.

The product itself imports nothing from here, apart from installing the forwarding.
"""
