// SPDX-License-Identifier: GPL-3.0-or-later
#include "drift_filter.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::harq::phy {
namespace {

using complex = std::complex<double>;

// The gain and its slope, with their covariance.
struct belief {
    complex value, slope;
    double vv = 0, vs = 0, ss = 0;
};

// A reading's surprise, its inverse variance, and how far it moves the next value and slope.
struct innovation {
    complex error;
    double weight = 0, on_value = 0, on_slope = 0;
};

double mean_power(const std::vector<gain_reading>& readings)
{
    double sum = 1e-30, weights = 1e-30;
    for (const gain_reading& reading : readings) {
        sum += reading.weight * std::norm(reading.value);
        weights += reading.weight;
    }
    return sum / weights;
}

belief at_first(double power, drift_model model) { return { 0, 0, 10 * power, 0, model.slope }; }

inline innovation advance(belief& now, const gain_reading& reading, drift_model model)
{
    const double with_value = now.vv + reading.offset * now.vs;
    const double with_slope = now.vs + reading.offset * now.ss;
    innovation news;
    news.error = reading.value - now.value - reading.offset * now.slope;
    news.weight =
        reading.weight / (1 + reading.weight * (with_value + reading.offset * with_slope));
    const double ahead = with_value + with_slope;
    news.on_value = ahead * news.weight;
    news.on_slope = with_slope * news.weight;
    now = { now.value + now.slope + news.on_value * news.error,
            now.slope + news.on_slope * news.error,
            now.vv + 2 * now.vs + now.ss - news.on_value * ahead + model.wander + model.bend / 3,
            now.vs + now.ss - news.on_value * with_slope + model.bend / 2,
            now.ss - news.on_slope * with_slope + model.bend };
    return news;
}

// A filter waits for a division at each reading, so all the models' run side by side.
std::vector<double> log_likelihoods(const std::vector<gain_reading>& readings,
                                    double power,
                                    const std::vector<drift_model>& models)
{
    std::vector<belief> now;
    now.reserve(models.size());
    for (const drift_model& model : models) {
        now.push_back(at_first(power, model));
    }
    std::vector<double> sums(models.size()), products(models.size(), 1);
    for (const gain_reading reading : readings) {
        const double per_weight = 1 / reading.weight;
        for (std::size_t i = 0; i < models.size(); ++i) {
            const innovation news = advance(now[i], reading, models[i]);
            sums[i] -= std::norm(news.error) * news.weight;
            products[i] *= reading.weight > 1e-300 ? news.weight * per_weight : 1;
            if (products[i] < 1e-200) {
                sums[i] += std::log(std::exchange(products[i], 1));
            }
        }
    }
    for (std::size_t i = 0; i < models.size(); ++i) {
        sums[i] += std::log(products[i]);
    }
    return sums;
}

} // namespace

drift_model likeliest_drift(const std::vector<gain_reading>& readings)
{
    const double power = mean_power(readings);
    const auto count = static_cast<double>(readings.size());
    // The carrier has been fitted already, to a small part of a turn over the burst.
    const double slope = 0.02 * power / (count * count);
    std::vector<drift_model> models{ { 0, 0, slope } };
    for (const double wander : { 1e-5, 1e-4, 5e-4, 2e-3, 1e-2, 5e-2 }) {
        models.push_back({ wander * power, 0, slope });
    }
    for (const double bend : { 1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 5e-3, 2e-2, 1e-1 }) {
        models.push_back({ 0, bend * power, slope + std::pow(bend, 2.0 / 3) * power });
    }
    std::vector<double> scores = log_likelihoods(readings, power, models);
    scores[0] += 1;
    return models[std::max_element(scores.begin(), scores.end()) - scores.begin()];
}

// De Jong's backward pass, which inverts no matrix.
std::vector<gain_estimate> smooth(const std::vector<gain_reading>& readings, drift_model model)
{
    std::vector<belief> predicted(readings.size());
    std::vector<innovation> news(readings.size());
    belief now = at_first(mean_power(readings), model);
    for (std::size_t i = 0; i < readings.size(); ++i) {
        predicted[i] = now;
        news[i] = advance(now, readings[i], model);
    }

    std::vector<gain_estimate> gains(readings.size() + 1);
    gains.back() = { now.value, std::max(now.vv, 0.0) };
    belief pull; // what the later readings say, and how firmly
    for (auto i = readings.size(); i-- > 0;) {
        const auto& [error, weight, on_value, on_slope] = news[i];
        const double offset = readings[i].offset;
        const double a = 1 - on_value, b = 1 - on_value * offset;
        const double c = -on_slope, d = 1 - on_slope * offset;
        pull = { weight * error + a * pull.value + c * pull.slope,
                 weight * offset * error + b * pull.value + d * pull.slope,
                 weight + a * a * pull.vv + 2 * a * c * pull.vs + c * c * pull.ss,
                 weight * offset + a * b * pull.vv + (a * d + b * c) * pull.vs + c * d * pull.ss,
                 weight * offset * offset + b * b * pull.vv + 2 * b * d * pull.vs +
                     d * d * pull.ss };
        const belief& p = predicted[i];
        const double learnt =
            p.vv * p.vv * pull.vv + 2 * p.vv * p.vs * pull.vs + p.vs * p.vs * pull.ss;
        gains[i] = { p.value + p.vv * pull.value + p.vs * pull.slope,
                     std::max(p.vv - learnt, 0.0) };
    }
    return gains;
}

} // namespace gr::harq::phy
