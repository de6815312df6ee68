# SPDX-License-Identifier: GPL-3.0-or-later
"""Files that cross the link, and recordings of its samples."""
