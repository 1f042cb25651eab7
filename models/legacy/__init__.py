"""Parts that stored models hold, and that nothing fits any more.

They forecast as they did when registered.
"""
