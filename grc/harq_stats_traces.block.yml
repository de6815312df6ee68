id: harq_stats_traces
label: Stats Traces
category: '[HARQ]/Radio'
flags: [python]

parameters:
- id: seconds
  label: History (s)
  dtype: real
  default: '30'

inputs:
- domain: message
  id: stats

outputs:
- domain: message
  id: kbit_rate
  optional: true
- domain: message
  id: snr_db
  optional: true
- domain: message
  id: attempts
  optional: true

asserts:
- ${ 1 <= seconds <= 3600 }

templates:
  imports: from gnuradio import harq
  make: harq.radio.stats_traces(${seconds})

documentation: |-
  Plots a radio link's recent past. Connect a node's stats port to the input, and each output to a QT GUI Time Sink of type Float Message with a sample rate of 4. The newest point is on the right.

  kbit_rate: the delivered bit rate in kbit/s, averaged over about three seconds.
  snr_db: the SNR of the latest bursts that were heard.
  attempts: the mean number of decoding attempts per message over the same time, or 0 if no message finished.

file_format: 1
