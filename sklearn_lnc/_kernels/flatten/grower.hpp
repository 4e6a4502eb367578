// The correction of one pair: a queue of pieces, each fitted, offered to its rows, and cut.
// Twin of _correction/grower.py and _correction/accept.py, for two columns without held-out rows.
#pragma once
#include "columns/cells.hpp"
#include "columns/counts.hpp"
#include "flatten/piece.hpp"

namespace lnc {

struct PairColumn {
  const double* values;
  const int32_t* levels;
  double precision;
};

struct FlatteningSettings {
  double least_thinness, margin;
  bool over_cells;
  int32_t k, line_k;
};

class PairGrower {
 public:
  // A column at the same address as the last is taken to be unchanged, unless this is called.
  void forget() { spreaders_ = {}; }

  // Overwrites `terms` where a piece explains its rows better. The columns have no gaps, and
  // `draws` holds 2 n numbers that are uniform on (-1/2, 1/2).
  void flatten(const Rules& rules, FlatteningSettings settings, PairColumn x, PairColumn y,
               int32_t n, const double* draws, double* terms) {
    LNC_ASSERT(n >= 2 && *std::min_element(x.levels, x.levels + n) >= 0 &&
               *std::min_element(y.levels, y.levels + n) >= 0);
    rules_ = &rules, settings_ = settings, n_ = n, terms_.resize(n);
    spread({x, y}, key(y, x) < key(x, y), draws);
    for (int32_t i = 0; i < n; ++i) terms_[i] = terms[given_rows_[i]];
    is_plain_.assign(n, 1);
    queue_.clear();
    const int32_t n_slabs = (n - 1) / rules.largest_piece + 1;
    for (int64_t slab = 0; slab < n_slabs; ++slab)
      enqueue(int32_t(slab * n / n_slabs), int32_t((slab + 1) * n / n_slabs));
    for (size_t budget = queue_.size() + rules.base_pieces + n / rules.rows_to_a_piece;
         budget && !queue_.empty(); --budget)
      flatten_next();
    for (int32_t i = 0; i < n; ++i) terms[given_rows_[i]] = terms_[i];
  }

 private:
  struct Task {
    int32_t begin, end;  // a run of order_
    int64_t ticket;
    bool operator<(const Task& other) const {
      return std::pair(end - begin, other.ticket) < std::pair(other.end - other.begin, ticket);
    }
  };
  const Rules* rules_ = nullptr;
  FlatteningSettings settings_{};
  int32_t n_ = 0;
  int64_t n_tickets_ = 0;
  TwoColumns points_, noise_, piece_points_, piece_noise_;
  Buffer<double> terms_, marginals_, gains_;
  Buffer<int32_t> order_, given_rows_, spare_;
  Buffer<uint8_t> is_plain_, is_marked_, accepts_;
  std::vector<Task> queue_;
  std::array<CellSpreader, 2> spreaders_;
  LineDensities lines_;
  PairPiece piece_;

  // The column of the lower key comes first, and slabs are cut along it.
  std::pair<double, double> key(PairColumn column, PairColumn other) const {
    const bool has_slabs = n_ > rules_->largest_piece;
    return {has_slabs ? -Smoothness().along(column.levels, other.levels, n_) : 0,
            shape(column.values)};
  }

  double shape(const double* values) const {
    double lowest = values[0], highest = values[0], sum = 0;
    for (int32_t row = 0; row < n_; ++row)
      lowest = lesser(lowest, values[row]), highest = greater(highest, values[row]);
    const double scale = 1 / (highest / 2 - lowest / 2 + 1e-300);
    for (int32_t row = 0; row < n_; ++row) sum += (values[row] / 2 - lowest / 2) * scale;
    return std::fabs(sum / n_ - 0.5);
  }

  // Fill points_, noise_ and marginals_, with the column `first` as their first. For the cache's
  // sake their rows are in the order of its levels, and order_ is that of its points.
  void spread(const std::array<PairColumn, 2>& columns, int first, const double* draws) {
    const int32_t* levels = columns[first].levels;
    order_.resize(n_);
    if (Range(levels, n_).highest == n_ - 1) {
      for (int32_t row = 0; row < n_; ++row) order_[levels[row]] = row;
    } else {
      order_.swap(LevelCounter().lexical_order(levels, columns[1 - first].levels, n_));
    }
    given_rows_ = order_;
    Buffer<double>&noise = piece_noise_[0], &points = piece_points_[0];
    noise.resize(n_), points.resize(n_);
    for (int j = 0; j < 2; ++j, draws += n_) {
      const PairColumn& column = columns[j ^ first];
      for (int32_t i = 0; i < n_; ++i) noise[order_[i]] = draws[i];
      spreaders_[j ^ first].spread(column.values, column.levels, n_, n_, column.precision,
                                   settings_.over_cells, noise.data(), points.data());
      release(spreaders_[j ^ first]);
      noise_[j].resize(n_), points_[j].resize(n_);
      for (int32_t i = 0; i < n_; ++i) points_[j][i] = points[order_[i]];
      // The low digits of a draw are as good as new. Adding 1.5 * 2^52 rounds to a whole number.
      for (int32_t i = 0; i < n_; ++i)
        noise_[j][i] = draws[i] * 0x1p20 - ((draws[i] * 0x1p20 + 0x1.8p52) - 0x1.8p52);
    }
    release(piece_noise_, piece_points_);
    lines_.measure(points_, settings_.line_k, n_ < rules_->short_sample, marginals_);
    for (int32_t row = 0; row < n_; ++row) order_[lines_.ranks[0][row]] = row;
    release(lines_);
  }

  // Short columns reuse their scratch space. That of long ones would add up.
  template <class... Scratch>
  void release(Scratch&... scratch) {
    if (n_ > rules_->largest_piece) ((scratch = Scratch()), ...);
  }

  void enqueue(int32_t begin, int32_t end) {
    if (end - begin < rules_->smallest_piece) return;
    queue_.push_back({begin, end, n_tickets_++});
    std::push_heap(queue_.begin(), queue_.end());
  }

  void flatten_next() {
    std::pop_heap(queue_.begin(), queue_.end());
    const Task task = queue_.back();
    queue_.pop_back();
    const int32_t m = task.end - task.begin;
    int32_t* rows = &order_[task.begin];
    for (int j = 0; j < 2; ++j) {
      piece_points_[j].resize(m), piece_noise_[j].resize(m);
      for (int32_t i = 0; i < m; ++i)
        piece_points_[j][i] = points_[j][rows[i]], piece_noise_[j][i] = noise_[j][rows[i]];
    }
    piece_.build(*rules_, piece_points_, piece_noise_, settings_.k, settings_.line_k,
                 n_ < rules_->short_sample);
    offer(rows, m);
    const bool is_resolved = piece_.is_resolved();
    if (!is_resolved) piece_.lower_side(is_marked_);
    const int32_t middle = task.begin + put_marked_first(rows, m);
    if (!is_resolved || middle < task.end) enqueue(task.begin, middle);
    if (!is_resolved) enqueue(middle, task.end);
  }

  // Exchange the terms that the piece improves, and mark the rows that it does not serve.
  void offer(const int32_t* rows, int32_t m) {
    double* own = piece_.log_density.data();
    const uint8_t* is_outlier = piece_.shear.is_outlier.data();
    const double log_share = digamma(m) - digamma(n_);
    double total = 0;
    bool all_plain = true;
    gains_.resize(m), is_marked_.resize(m);
    for (int32_t i = 0; i < m; ++i) {
      total += own[i] += log_share - marginals_[rows[i]];
      gains_[i] = own[i] - terms_[rows[i]];
      all_plain &= is_plain_[rows[i]];
      is_marked_[i] = is_outlier[i] || (is_plain_[rows[i]] && gains_[i] < -rules_->smeared);
    }
    if (all_plain && total <= m * settings_.least_thinness) return;
    accepts_.assign(m, 0);
    judge(m, [&](int32_t i) { return !is_outlier[i] || is_plain_[rows[i]]; });
    judge(m, [&](int32_t i) { return !is_outlier[i]; });
    judge(m, [&](int32_t i) { return is_outlier[i] != 0; });
    for (int32_t i = 0; i < m; ++i)
      if (accepts_[i]) terms_[rows[i]] = own[i], is_plain_[rows[i]] = 0;
  }

  template <class IsInPart>
  void judge(int32_t m, IsInPart is_in_part) {
    double gain = 0;
    int32_t size = 0;
    for (int32_t i = 0; i < m; ++i)
      if (!accepts_[i] && is_in_part(i)) gain += gains_[i], ++size;
    if (gain > settings_.margin * std::sqrt(std::max(size, rules_->smallest_piece)))
      for (int32_t i = 0; i < m; ++i) accepts_[i] |= is_in_part(i);
  }

  int32_t put_marked_first(int32_t* rows, int32_t m) {
    int32_t n_marked = 0;
    spare_.clear();
    for (int32_t i = 0; i < m; ++i) {
      if (is_marked_[i]) {
        rows[n_marked++] = rows[i];
      } else {
        spare_.push_back(rows[i]);
      }
    }
    std::copy(spare_.begin(), spare_.end(), rows + n_marked);
    return n_marked;
  }
};

}  // namespace lnc
