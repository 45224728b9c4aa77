#include "platform/http/outlet.hpp"

#include <utility>

namespace penstock::http {

class outlet::writer final : public body_stream {
public:
    explicit writer(std::shared_ptr<outlet> target) : target_(std::move(target)) {}
    writer(const writer&) = delete;
    writer& operator=(const writer&) = delete;

    ~writer() override {
        target_->close();
        target_->wake_();
    }

    bool write(std::string piece) override { return target_->put(std::move(piece)); }

private:
    std::shared_ptr<outlet> target_;
};

std::shared_ptr<body_stream> outlet::writer_of(std::shared_ptr<outlet> target) {
    return std::make_shared<writer>(std::move(target));
}

bool outlet::put(std::string piece) {
    std::unique_lock lock(mutex_);
    if (is_closed_) {
        return false;
    }
    if (waiting_.empty()) {
        waiting_ = std::move(piece);
    } else if (waiting_.size() + piece.size() <= capacity_) {
        waiting_ += piece;
        return true;
    } else {
        is_closed_ = true;
        has_overflowed_ = true;
    }
    const bool is_accepted = !is_closed_;
    lock.unlock();
    wake_();
    return is_accepted;
}

outlet::batch outlet::take() {
    const std::scoped_lock lock(mutex_);
    return {std::exchange(waiting_, {}), is_closed_};
}

void outlet::close() {
    const std::scoped_lock lock(mutex_);
    is_closed_ = true;
}

bool outlet::has_overflowed() const {
    const std::scoped_lock lock(mutex_);
    return has_overflowed_;
}

}  // namespace penstock::http
