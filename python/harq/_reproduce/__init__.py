# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures and tables of Williamson, Chen and Wesel's paper, made again."""
