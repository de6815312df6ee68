# SPDX-License-Identifier: GPL-3.0-or-later
"""The public blocks: the nodes, and a simulated channel between them."""
