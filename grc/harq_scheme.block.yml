id: harq_scheme
label: HARQ Scheme
category: '[HARQ]'
flags: [show_id, python]

parameters:
# Automatic is a named scheme, unless there is an order: earlier examples give one and no source.
- id: source
  label: Source
  dtype: enum
  default: auto
  options: [auto, custom, named, file]
  option_labels: [Automatic, Set here, Named scheme, Scheme file]
  hide: part
- id: scheme_name
  label: Name
  dtype: enum
  default: radio
  options:
  - radio
  - radio-ldpc
  - ldpc-k1024-1e-9
  - ldpc-k3776-1e-9
  - k64-checked-1e-3
  - k64-checked-1e-6
  - k64-checked-1e-9
  - k128-checked-1e-3
  - k128-checked-1e-6
  - k128-checked-1e-9
  - k256-checked-1e-3
  - k256-checked-1e-6
  - k256-checked-1e-9
  - k512-checked-1e-3
  - k512-checked-1e-6
  - k512-checked-1e-9
  - k16-1e-3
  - k16-1e-6
  - k16-1e-9
  - k32-1e-3
  - k32-1e-6
  - k32-1e-9
  - k64-1e-3
  - k64-1e-6
  - k64-1e-9
  - k128-1e-3
  - k128-1e-6
  - k128-1e-9
  - k256-1e-3
  - k256-1e-6
  - k256-1e-9
  - k16-confirmed-1e-3
  - k16-confirmed-1e-6
  - k16-confirmed-1e-9
  - k32-confirmed-1e-3
  - k32-confirmed-1e-6
  - k32-confirmed-1e-9
  - k64-confirmed-1e-3
  - k64-confirmed-1e-6
  - k64-confirmed-1e-9
  - k128-confirmed-1e-3
  - k128-confirmed-1e-6
  - k128-confirmed-1e-9
  - awgn2db-k16-confirmed-1e-9
  - awgn2db-k32-confirmed-1e-9
  - awgn2db-k64-confirmed-1e-3
  - awgn2db-k64-confirmed-1e-9
  - awgn2db-k64-confirmed-m5-1e-9
  - awgn2db-k128-confirmed-1e-9
  - awgn2db-k32-requested-1e-3
  - awgn2db-k64-requested-1e-3
  - awgn2db-k64-checked-1e-3
  - awgn2db-k64-checked-1e-9
  - awgn2db-k128-checked-1e-3
  - awgn2db-k128-checked-1e-9
  - awgn2db-k256-checked-1e-3
  - awgn2db-k256-checked-1e-9
  - awgn2db-k64-every-symbol
  - awgn2db-k64-every-symbol-large
  - awgn2db-k64-m5
  - awgn2db-k64-m5-large
  - awgn2db-k64-m5-strict
  - bsc05-k24-every-symbol
  hide: ${ 'none' if source == 'named' or source == 'auto' and not puncturing else 'all' }
- id: path
  label: File
  dtype: file_open
  default: ''
  hide: ${ 'none' if source == 'file' else 'all' }
- id: family
  label: Code
  dtype: enum
  default: convolutional
  options: [convolutional, ldpc]
  option_labels: [Convolutional, LDPC of 5G NR]
  hide: ${ 'part' if source == 'custom' or source == 'auto' and puncturing else 'all' }
- id: k
  label: Message bits (k)
  dtype: int
  default: '64'
  hide: ${ 'none' if source == 'custom' or source == 'auto' and puncturing else 'all' }
- id: generators
  label: Generators (octal)
  dtype: string
  default: '117,127,155'
  hide: ${ 'none' if (source == 'custom' or source == 'auto' and puncturing) and family != 'ldpc' else 'all' }
- id: termination
  label: Termination
  dtype: enum
  default: tail-biting
  options: [tail-biting, terminated]
  option_labels: [Tail-biting, Terminated]
  hide: ${ 'none' if (source == 'custom' or source == 'auto' and puncturing) and family != 'ldpc' else 'all' }
- id: base_graph
  label: Base graph
  dtype: raw
  default: None
  options: [None, '1', '2']
  option_labels: [Automatic, '1', '2']
  hide: ${ 'none' if (source == 'custom' or source == 'auto' and puncturing) and family == 'ldpc' else 'all' }
- id: puncturing
  label: Order
  dtype: string
  default: ''
  hide: ${ 'none' if source == 'custom' or source == 'auto' and puncturing else 'all' }
- id: increments
  label: Increments
  dtype: string
  default: '121,12,13,17,29'
  hide: ${ 'none' if source == 'custom' or source == 'auto' and puncturing else 'all' }
- id: rule
  label: Stopping rule
  dtype: enum
  default: reliability
  options: [reliability, confirm, check, crc, standard_crc]
  option_labels: [Error probability (ROVA), Error probability with confirmation, Check bits, CRC (Koopman), CRC (standard) with a list]
  hide: ${ 'part' if source == 'custom' or source == 'auto' and puncturing else 'all' }
- id: epsilon
  label: Epsilon
  dtype: real
  default: '1e-3'
  hide: ${ 'none' if (source == 'custom' or source == 'auto' and puncturing) and 'crc' not in rule else 'all' }
- id: check_bits
  label: Check bits
  dtype: int
  default: '18'
  hide: ${ 'none' if (source == 'custom' or source == 'auto' and puncturing) and rule == 'check' else 'all' }
- id: list_size
  label: List size
  dtype: int
  default: '256'
  hide: ${ 'part' if (source == 'custom' or source == 'auto' and puncturing) and rule in ('check', 'standard_crc') else 'all' }
- id: crc
  label: CRC (Koopman)
  dtype: hex
  default: '0x8810'
  hide: ${ 'none' if (source == 'custom' or source == 'auto' and puncturing) and rule == 'crc' else 'all' }
- id: polynomial
  label: CRC
  dtype: string
  default: x^16+x^12+x^5+1
  hide: ${ 'none' if (source == 'custom' or source == 'auto' and puncturing) and rule == 'standard_crc' else 'all' }
- id: crc_mask
  label: CRC mask
  dtype: hex
  default: '0x0'
  hide: ${ 'part' if (source == 'custom' or source == 'auto' and puncturing) and rule == 'standard_crc' else 'all' }
- id: request_bits
  label: Request bits
  dtype: int
  default: '0'
  hide: ${ 'part' if source == 'custom' or source == 'auto' and puncturing else 'all' }
- id: after_last
  label: After last NACK
  dtype: enum
  default: restart
  options: [restart, combine, give-up]
  option_labels: [Restart, Combine repeats, Give up]
  hide: ${ 'part' if source == 'custom' or source == 'auto' and puncturing else 'all' }

# Evaluating the scheme here shows a mistake in GRC, with its cause.
value: >-
  ${ harq.Scheme.load(path) if source == 'file' else
  harq.Scheme.load(scheme_name) if source == 'named' or source == 'auto' and not puncturing else
  harq.Scheme(harq.LDPC(k, base_graph) if family == 'ldpc' else harq.Code(k, generators, termination),
  puncturing or 'even', increments,
  after_last=after_last, confirm=rule == 'confirm', request_bits=request_bits or None,
  **(dict(crc=crc) if rule == 'crc' else
  dict(crc=polynomial, crc_mask=crc_mask, list_size=list_size) if rule == 'standard_crc' else
  dict(epsilon=epsilon)),
  **(dict(check_bits=check_bits, list_size=list_size) if rule == 'check' else dict())) }

asserts:
- ${ source != 'custom' or family == 'ldpc' or 1 <= k <= 4096 }
- ${ source != 'custom' or 'crc' in rule or 1e-15 <= epsilon < 0.5 }

templates:
  imports: from gnuradio import harq
  var_make: |-
    % if source == 'custom' or source == 'auto' and puncturing():
    self.${id} = ${id} = harq.Scheme(
        % if family == 'ldpc':
        harq.LDPC(${k}, ${base_graph}),
        % else:
        harq.Code(${k}, ${generators}, '${termination}'),
        % endif
        puncturing=${ puncturing if puncturing() else "'even'" },
        increments=${increments},
        % if rule == 'crc':
        crc=${crc},
        % elif rule == 'standard_crc':
        crc=${polynomial},
        crc_mask=${crc_mask},
        list_size=${list_size},
        % else:
        epsilon=${epsilon},
        % endif
        % if rule == 'check':
        check_bits=${check_bits},
        list_size=${list_size},
        % endif
        % if rule == 'confirm':
        confirm=True,
        % endif
        % if request_bits != '0':
        request_bits=${request_bits} or None,
        % endif
        after_last='${after_last}')
    % elif source != 'file':
    self.${id} = ${id} = harq.Scheme.load('${scheme_name}')
    % else:
    self.${id} = ${id} = harq.Scheme.load(${path})
    % endif
  # GRC would put self. before a keyword that is also the name of a variable, hence the quotes.
  callbacks:
  - |-
    self.set_${id}(harq.retune(self.get_${id}(), \
    % if source == 'custom' or source == 'auto' and puncturing():
    % if family == 'ldpc':
    harq.Scheme(harq.LDPC(${k}, ${base_graph}), \
    % else:
    harq.Scheme(harq.Code(${k}, ${generators}, '${termination}'), \
    % endif
    ${ puncturing if puncturing() else "'even'" }, ${increments}, **{\
    % if rule == 'crc':
    'crc': ${crc}, \
    % elif rule == 'standard_crc':
    'crc': ${polynomial}, 'crc_mask': ${crc_mask}, 'list_size': ${list_size}, \
    % else:
    'epsilon': ${epsilon}, \
    % endif
    % if rule == 'check':
    'check_bits': ${check_bits}, 'list_size': ${list_size}, \
    % endif
    'confirm': ${rule == 'confirm'}, 'request_bits': ${request_bits} or None, 'after_last': '${after_last}'})\
    % elif source != 'file':
    harq.Scheme.load('${scheme_name}')\
    % else:
    harq.Scheme.load(${path})\
    % endif
    ))

documentation: |-
  Everything that both ends of a link must share. The other HARQ blocks look for it under the ID scheme, unless you give them another.

  Source: Automatic takes the named scheme, or the one set here if that has an Order.
  Name: k64-1e-6, for example, carries 64 bits with an undetected-error probability epsilon of 1e-6. Such schemes suit 0 to 8 dB. Those marked checked have check bits and guarantee epsilon for any LLRs; the others need true LLRs. radio, the default here and in the radio commands, carries 512 bits with check bits and an epsilon of 1e-9, at any SNR. radio-ldpc carries more in long transfers, and those marked ldpc use 5G NR's code with check bits. Those marked confirmed or requested feed back more than ACK and NACK. Schemes named for a channel are tuned to it, and those with a calibrated threshold meet epsilon only on that channel, on average. "gr-harq schemes" lists them.
  Code: LDPC needs check bits or a CRC as its stopping rule. Its base graph is by default 2, if the bits fit.
  Message bits: k, from 1 to 4096, without tail, CRC or check bits. LDPC takes up to 8448 with them.
  Generators: 2 to 8 polynomials in textbook octal, of memory 2 to 14. gr-fec's 109, 79 are 133, 171 here.
  Order: the order in which code bits are sent, which defines the puncturing: even, even:2,0,1, random:SEED, or a list of positions. Empty means even. For LDPC, even is the codeword's own order, and nr starts the increments at NR's redundancy versions.
  Increments: the symbols sent before each decoding attempt, or every-symbol. "gr-harq design" finds good ones.
  Epsilon: the target probability of an undetected error per message. It alone can change while the flowgraph runs.
  Check bits: 1 to 64. Use about log2(1/epsilon) + 10, and leave room for them in the increments.
  List size: the most candidate codewords that one attempt tests against the check bits or the CRC.
  CRC: a polynomial or a name such as CRC-16, whose plain remainder is XORed with the mask. In Koopman's notation the remainder is inverted. A CRC does not guarantee epsilon.
  Confirmation: the receiver feeds back a hash of its likeliest word, and the sender confirms or denies it in a few symbols. It needs true LLRs, so the radio blocks refuse it.
  Request bits: each NACK says in so many bits, up to 8, how many increments to send as one. 0 sends a bare NACK. The radio blocks refuse requests.
  After last NACK: Restart discards the LLRs and sends the increments again. Combine repeats sends them again and adds the LLRs (Chase combining). Give up reports the message lost.

file_format: 1
