# SPDX-License-Identifier: GPL-3.0-or-later
"""Wires the ends of a link to their radio, and runs them."""
