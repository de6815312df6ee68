// SPDX-License-Identifier: GPL-3.0-or-later
// The codes that a scheme can have: convolutional, LDPC, or a user's own in Python.
#include "bindings.h"
#include "coding/ldpc/ldpc_code.h"
#include "coding/require.h"

#include <pybind11/functional.h>

namespace gr::harq {
namespace {

using bit_array = dense<std::uint8_t>;
// These hold Python objects, and take the GIL when they are copied or destroyed.
using python_encoder = std::function<bit_array(bit_array)>;
using python_words = std::function<std::optional<bit_array>()>;
using python_decoder = std::function<python_words(dense<double>)>;

class python_candidates final : public candidates
{
public:
    python_candidates(const mother_code& mother, const python_decoder& decode)
        : d_code(mother), d_decode(decode), d_word(mother.k())
    {
    }

    bool open(const candidate_request& request) override
    {
        const py::gil_scoped_acquire held;
        d_llr = request.llr;
        d_left = request.most;
        d_words = d_decode(dense<double>(d_code.length(), d_llr));
        return next(0);
    }

    bool next(double reach) override
    {
        if (reach < 0 || d_left-- == 0) {
            return false;
        }
        const py::gil_scoped_acquire held;
        const std::optional<bit_array> found = d_words();
        if (found) {
            require(found->size() == d_code.k(), "expected k bits");
            std::copy_n(found->data(), d_code.k(), d_word.begin());
        }
        return found.has_value();
    }

    void word(std::uint8_t* bits) override { std::copy(d_word.begin(), d_word.end(), bits); }

    // As if the other codewords were random. It keeps a poor guess from using up the tests.
    double log_crowd() const override
    {
        std::vector<std::uint8_t> sent(d_code.length());
        d_code.encode(d_word.data(), sent.data());
        double odds = (d_code.k() - d_code.length()) * M_LN2;
        for (std::size_t i = 0; i < sent.size(); ++i) {
            odds += softplus(sent[i] != 0 ? -d_llr[i] : d_llr[i]);
        }
        return softplus(odds);
    }

private:
    static double softplus(double x)
    {
        return std::max(x, 0.0) + std::log1p(std::exp(-std::abs(x)));
    }

    const mother_code& d_code;
    const python_decoder& d_decode;
    python_words d_words;
    const double* d_llr = nullptr;
    std::int64_t d_left = 0;
    std::vector<std::uint8_t> d_word;
};

class python_code final : public mother_code
{
public:
    python_code(int k, int length, python_encoder encode, python_decoder decode, std::string name)
        : mother_code(k, length), d_encode(std::move(encode)), d_decode(std::move(decode)),
          d_name(std::move(name))
    {
    }

    void encode(const std::uint8_t* bits, std::uint8_t* word) const override
    {
        const py::gil_scoped_acquire held;
        const bit_array made = d_encode(bit_array(k(), bits));
        require(made.size() == length(), "expected a whole codeword");
        std::copy_n(made.data(), length(), word);
    }
    std::unique_ptr<candidates> make_candidates() const override
    {
        return std::make_unique<python_candidates>(*this, d_decode);
    }
    std::vector<std::uint64_t> identity() const override
    {
        std::vector<std::uint64_t> numbers{ static_cast<std::uint64_t>(length()) };
        for (const unsigned char letter : d_name) {
            numbers.push_back(letter);
        }
        return numbers;
    }
    bool runs_user_code() const override { return true; }

private:
    python_encoder d_encode;
    python_decoder d_decode;
    std::string d_name;
};

bit_array encode(const mother_code& mother, const bit_array& bits)
{
    require(bits.ndim() == 2 && bits.shape(1) == mother.k(), "expected rows of k bits");
    bit_array words({ bits.shape(0), py::ssize_t{ mother.length() } });
    const std::uint8_t* in = bits.data();
    std::uint8_t* out = words.mutable_data();
    for_rows(bits.shape(0), [&](py::ssize_t row) {
        mother.encode(in + row * mother.k(), out + row * mother.length());
    });
    return words;
}

bit_array decode(const ldpc_code& mother, const dense<double>& llr, std::uint64_t iterations)
{
    require(llr.ndim() == 2 && llr.shape(1) == mother.length(), "expected rows of LLRs");
    bit_array bits({ llr.shape(0), py::ssize_t{ mother.k() } });
    const double* in = llr.data();
    std::uint8_t* out = bits.mutable_data();
    const std::unique_ptr<candidates> list = mother.make_candidates();
    for_rows(llr.shape(0), [&](py::ssize_t row) {
        list->open({ in + row * mother.length(), 1, 1, iterations });
        list->word(out + row * mother.k());
    });
    return bits;
}

template <typename Code, typename... Bases>
using code_class = py::class_<Code, Bases..., std::shared_ptr<Code>>;

} // namespace

void bind_mother_codes(py::module_& module)
{
    code_class<mother_code>(module, "MotherCode")
        .def(py::init([](const code& trellis) {
            return std::const_pointer_cast<mother_code>(convolutional(trellis));
        }))
        .def_property_readonly("length", &mother_code::length)
        .def("encode", encode)
        .def("random_order", [](const mother_code& mother, std::uint64_t seed) {
            return shuffled_order(mother.length(), seed);
        });
    code_class<ldpc_code, mother_code>(module, "LdpcCode")
        .def(py::init<std::int64_t, std::int64_t>())
        .def_property_readonly("lifting_size", &ldpc_code::lifting_size)
        .def("decode", decode);
    code_class<python_code, mother_code>(module, "PythonCode")
        .def(py::init<int, int, python_encoder, python_decoder, std::string>());
}

} // namespace gr::harq
