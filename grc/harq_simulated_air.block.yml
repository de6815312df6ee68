id: harq_simulated_air
label: Simulated Air
category: '[HARQ]/Radio'
flags: [python, throttle]

parameters:
- id: nodes
  label: Nodes
  dtype: int
  default: '2'
- id: sample_rate
  label: Sample rate
  dtype: real
  default: samp_rate
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '20.0'
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${nodes}

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ 1 <= nodes <= 256 }
- ${ sample_rate > 0 }
- ${ seed >= 0 }

templates:
  imports: from gnuradio import harq
  make: harq.radio.simulated_air(${nodes}, ${sample_rate}, ${snr_db}, seed=${seed})
  callbacks:
  - set_snr_db(${snr_db})

documentation: |-
  One frequency that several nodes share. It adds their bursts to noise in real time, so bursts that overlap collide. Connect each node's bursts to an input, and the output to every node.

  SNR: 1/sigma^2 = Es/N0 + 3.01 dB, for one node's bursts without interference.

file_format: 1
