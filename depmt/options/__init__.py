"""Every option of an analysis, declared once. Nothing here imports a numerical library.

`fitting` and `testing` hold the declarations, in groups. A public function names its group, and its
signature, its docstring, its flags and its arguments in R follow from that.
"""
