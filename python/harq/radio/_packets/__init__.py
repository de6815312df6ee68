# SPDX-License-Identifier: GPL-3.0-or-later
"""Where `gr-harq packets` meets other programs."""
