"""Whether an asset still behaves as it used to, judged with no history, no failure and no threshold.

readings -> without dropouts and standstill -> each sensor against its own normal -> condition
"""
