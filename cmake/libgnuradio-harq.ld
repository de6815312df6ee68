/* GNU ld script */
INPUT(libgnuradio-harq.so.0 AS_NEEDED(libharq.so.0))
