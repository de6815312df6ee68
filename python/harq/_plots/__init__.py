# SPDX-License-Identifier: GPL-3.0-or-later
"""Drawing with Matplotlib. Nothing here uses pyplot, so it needs no display."""
