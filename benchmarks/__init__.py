# SPDX-License-Identifier: GPL-3.0-or-later
"""Measurements of speed and reach. Run them with ./run bench."""
