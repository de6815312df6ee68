// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "coding/exact/batch_decoder.h"
#include "coding/free_distance.h"
#include "coding/inversion.h"
#include "coding/list/serial_list.h"
#include "coding/llr_statistics.h"
#include "coding/mother_code.h"
#include "coding/require.h"
#include "coding/simd/targets.h"
#include "coding/unsigned_values.h"
#include "coding/word_decoder.h"
#include <gnuradio/harq/decoder.h>
#include <gnuradio/harq/list_decoder.h>
#include <gnuradio/harq/scheme.h>

#include <numeric>

namespace gr::harq {
namespace {

//! As for_rows, in batches: `each` gets the first row and the number of rows.
template <typename Each>
void for_batches(py::ssize_t rows, py::ssize_t together, Each each)
{
    for_rows((rows + together - 1) / together, [&](py::ssize_t batch) {
        const py::ssize_t first = batch * together;
        each(first, static_cast<int>(std::min(together, rows - first)));
    });
}

//! A copy of whole codewords, as bits or as LLRs, with the inverted outputs flipped.
template <typename Value>
dense<Value> flipped(const code& mother, const dense<Value>& words, std::uint32_t inverted)
{
    dense<Value> copy({ words.shape(), words.shape() + words.ndim() }, words.data());
    flip_inverted(mother, inverted, copy.mutable_data(), copy.size());
    return copy;
}

class array_decoder
{
public:
    array_decoder(const code& mother, algorithm method)
        : d_code(mother), d_method(method), d_k(mother.k()), d_length(mother.length()),
          d_decoder(mother, method)
    {
    }

    py::tuple decode(const dense<double>& llr,
                     double threshold,
                     double tolerance,
                     bool word,
                     std::uint64_t max_passes)
    {
        require(llr.ndim() == 2 && llr.shape(1) == d_length, "expected rows of LLRs");
        const decode_request request{ threshold, tolerance, word, max_passes };
        dense<std::uint8_t> bits({ llr.shape(0), d_k });
        dense<decode_result> results(llr.shape(0));
        const double* in = llr.data();
        std::uint8_t* out = bits.mutable_data();
        decode_result* found = results.mutable_data();
        std::fill_n(out, bits.size(), 0);
        const py::ssize_t together =
            decodes_in_lanes(d_code, d_method, request) ? batch_decoder::full : 1;
        for_batches(llr.shape(0), together, [&](py::ssize_t first, int size) {
            std::array<const double*, batch_decoder::full> rows{};
            for (int i = 0; i < size; ++i) {
                rows[i] = in + (first + i) * d_length;
            }
            d_decoder.decode(rows.data(), size, request, found + first, out + first * d_k);
        });
        return py::make_tuple(bits, results);
    }

private:
    code d_code;
    algorithm d_method;
    py::ssize_t d_k;
    py::ssize_t d_length;
    batch_decoder d_decoder;
};

class array_word_decoder
{
public:
    array_word_decoder(const code& mother, algorithm method)
        : d_k(mother.k()), d_length(mother.length()), d_decoder(mother, method)
    {
    }

    dense<std::uint8_t> decode(const dense<double>& llr)
    {
        require(llr.ndim() == 2 && llr.shape(1) == d_length, "expected rows of LLRs");
        dense<std::uint8_t> bits({ llr.shape(0), d_k });
        const double* in = llr.data();
        std::uint8_t* out = bits.mutable_data();
        for_batches(llr.shape(0), d_decoder.together(), [&](py::ssize_t first, int size) {
            d_decoder.decode(in + first * d_length, size, out + first * d_k);
        });
        return bits;
    }

private:
    py::ssize_t d_k;
    py::ssize_t d_length;
    word_decoder d_decoder;
};

class array_list_decoder
{
public:
    explicit array_list_decoder(const code& mother)
        : d_k(mother.k()), d_length(mother.length()), d_decoder(mother)
    {
    }

    py::tuple decode(const dense<double>& llr, py::ssize_t size)
    {
        require(llr.ndim() == 2 && llr.shape(1) == d_length, "expected rows of LLRs");
        require_range("the size of the list", size, 1, list_decoder::max_size);
        dense<std::uint8_t> bits({ llr.shape(0), size, d_k });
        dense<double> likelihoods({ llr.shape(0), size });
        const double* in = llr.data();
        std::uint8_t* words = bits.mutable_data();
        double* logs = likelihoods.mutable_data();
        for_rows(llr.shape(0), [&](py::ssize_t row) {
            d_decoder.decode(in + row * d_length,
                             static_cast<int>(size),
                             words + row * size * d_k,
                             logs + row * size);
        });
        return py::make_tuple(bits, likelihoods);
    }

private:
    py::ssize_t d_k;
    py::ssize_t d_length;
    list_decoder d_decoder;
};

//! Up to `count` words of the check rule's list, and their syndromes.
template <typename T>
py::tuple list_words(const code& mother,
                     const dense<double>& llr,
                     const dense<std::uint64_t>& columns,
                     py::ssize_t count)
{
    require(llr.size() == mother.length() && columns.size() == mother.k(), "wrong lengths");
    serial_list<T> list(mother);
    std::vector<std::vector<std::uint8_t>> words;
    std::vector<std::uint64_t> syndromes;
    for (bool more = list.open(llr.data(), columns.data(), list.exhaustive); more && count-- > 0;
         more = list.next(HUGE_VAL)) {
        list.word(words.emplace_back(mother.k()).data());
        syndromes.push_back(list.syndrome());
    }
    return py::make_tuple(words, syndromes);
}

//! How often these messages, in turn, show their LLRs to be far too sure.
int llr_alarms(const code& mother, const dense<std::uint8_t>& bits, const dense<double>& llr)
{
    require(bits.size() / mother.k() == llr.size() / mother.length(), "wrong lengths");
    std::vector<std::uint8_t> word(mother.length());
    contradiction_watch watch;
    int alarms = 0;
    for_rows(bits.size() / mother.k(), [&](py::ssize_t row) {
        mother.encode(bits.data() + row * mother.k(), word.data());
        const double* values = llr.data() + row * mother.length();
        alarms +=
            watch.add(contradiction_watch::evidence(word.data(), values, mother.length())) ? 1 : 0;
    });
    return alarms;
}

double unsigned_word(const code& mother, const dense<double>& llr, std::uint32_t inverted)
{
    require(llr.size() == mother.length(), "wrong length");
    order all(mother.length());
    std::iota(all.begin(), all.end(), 0);
    const py::gil_scoped_release released;
    return unsigned_evidence(mother, inverted, llr.data(), all.data(), all.size());
}

double unsigned_bits(const dense<std::uint8_t>& bits, const dense<double>& values)
{
    require(bits.size() == values.size(), "wrong lengths");
    return unsigned_evidence(bits.data(), values.data(), values.size());
}

using rule_fields = std::tuple<double,
                               std::optional<double>,
                               std::optional<std::int64_t>,
                               std::optional<std::int64_t>,
                               std::optional<std::int64_t>,
                               std::optional<std::int64_t>,
                               bool,
                               std::optional<std::int64_t>>;

scheme make_scheme(const std::shared_ptr<mother_code>& mother,
                   const std::vector<std::int64_t>& positions,
                   const std::vector<std::int64_t>& increments,
                   const rule_fields& fields,
                   after_last policy,
                   std::uint32_t inverted)
{
    return { mother, positions, increments, from_fields<stopping_rule>(fields), policy, inverted };
}

} // namespace

void bind_coding(py::module_& module)
{
    using namespace py::literals;
    PYBIND11_NUMPY_DTYPE(decode_result, lower, upper, estimate, accepted, complete, passes);

    py::enum_<termination>(module, "Termination")
        .value("tail_biting", termination::tail_biting)
        .value("terminated", termination::terminated);
    py::enum_<algorithm>(module, "Algorithm")
        .value("bounded", algorithm::bounded)
        .value("tb_rova", algorithm::tb_rova)
        .value("tb_sea", algorithm::tb_sea);
    py::enum_<after_last>(module, "AfterLast")
        .value("restart", after_last::restart)
        .value("combine", after_last::combine)
        .value("give_up", after_last::give_up);

    py::class_<code>(module, "Code")
        .def(py::init<std::int64_t, const std::vector<std::int64_t>&, termination>())
        .def_property_readonly("memory", &code::memory)
        .def_property_readonly("length", &code::length)
        .def("flipped_bits", flipped<std::uint8_t>)
        .def("flipped_llrs", flipped<double>)
        .def("list_words_8", list_words<std::int8_t>)
        .def("list_words_16", list_words<std::int16_t>)
        .def("llr_alarms", llr_alarms)
        .def("unsigned_evidence", unsigned_word)
        .def("identifying_prefix",
             [](const code& mother, const order& positions) {
                 for (const std::uint32_t position : positions) {
                     require_range("a position", std::int64_t{ position }, 0, mother.length() - 1);
                 }
                 return mother.identifying_prefix(positions);
             })
        .def("free_distance",
             [](const code& mother) {
                 const distance_profile found = free_distance(mother);
                 return std::tuple(found.free_distance, found.multiplicity, found.traceback_depth);
             })
        .def("even_order", even_order)
        .def("default_order", default_order);

    py::class_<array_decoder>(module, "Decoder")
        .def(py::init<const code&, algorithm>(), "code"_a, "algorithm"_a = algorithm::bounded)
        .def("decode",
             &array_decoder::decode,
             "llr"_a,
             "threshold"_a = 0,
             "tolerance"_a = 0,
             "word"_a = false,
             "max_passes"_a = 0);

    py::class_<array_word_decoder>(module, "WordDecoder")
        .def(py::init<const code&, algorithm>())
        .def("decode", &array_word_decoder::decode);

    py::class_<array_list_decoder>(module, "ListDecoder")
        .def(py::init<const code&>())
        .def("decode", &array_list_decoder::decode);

    py::class_<scheme>(module, "Scheme")
        .def(py::init(&make_scheme))
        .def_property_readonly("_k", &scheme::k)
        .def_property_readonly("_order", &scheme::order)
        .def_property_readonly("_identifying_prefix", &scheme::identifying_prefix)
        .def_property_readonly("_fingerprint", &scheme::fingerprint);

    module.attr("DEFAULT_LIST_SIZE") = stopping_rule::default_list_size;
    module.attr("MAX_SYMBOLS") = scheme::max_symbols;
    module.attr("MAX_K") = code::max_k;
    module.attr("MAX_LLR") = decoder::max_llr;
    module.attr("LLR_ADVICE") = contradiction_watch::advice;
    module.def("unsigned_evidence", unsigned_bits);
    module.def("simd_targets", simd_targets);
    module.def("simd_target", simd_target);
}

} // namespace gr::harq
