"""Quick, slightly rounded forces of the closed-form potentials, for MD and for rough descent.

Force constants and final minima never come from here.
"""
