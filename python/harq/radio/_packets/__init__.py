# SPDX-License-Identifier: GPL-3.0-or-later
"""IP packets over the link."""
