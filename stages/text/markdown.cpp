#include <exception>
#include <limits>

#include <md4c.h>

#include "record/text.hpp"
#include "stages/text/ascii.hpp"
#include "stages/text/encoding.hpp"
#include "stages/text/format.hpp"
#include "stages/text/front_matter.hpp"
#include "stages/text/html_text.hpp"

namespace penstock::text {
namespace {

/// md4c visits every open list for every line, so its time is quadratic unless nesting is bounded.
bool nests_too_deep(std::string_view markdown) {
    constexpr std::size_t longest_prefix = 512;
    while (!markdown.empty()) {
        const auto line = take_until(markdown, "\n");
        const auto prefix = line.substr(0, line.find_first_not_of(" \t>-+*.)0123456789"));
        if (prefix.size() > longest_prefix && prefix.find_first_of(" \t") < longest_prefix) {
            return true;
        }
    }
    return false;
}

bool ends_paragraph(std::string_view line) {
    const bool has_bullet = line.starts_with("- ") || line.starts_with("* ");
    return trim(line).empty() || (has_bullet && trim(line).size() > 1);
}

/// For each bracket md4c may walk the lines of its paragraph, and all that the bracket encloses.
bool has_too_many_brackets(std::string_view markdown) {
    constexpr std::size_t most_steps = 200'000'000;
    struct counts {
        std::size_t lines = 0;
        std::size_t brackets = 0;
        std::size_t open = 0;
    } paragraph;
    std::size_t steps = 0;
    while (!markdown.empty() && steps <= most_steps) {
        const auto line = take_until(markdown, "\n");
        paragraph = ends_paragraph(line) ? counts{} : paragraph;
        for (const char c : line) {
            if (c == '[' || c == '<') {
                ++paragraph.brackets;
                steps += paragraph.lines;
            }
            paragraph.open += c == '[' ? 1 : 0;
            paragraph.open -= c == ']' && paragraph.open > 0 ? 1 : 0;
            steps += paragraph.open;
        }
        ++paragraph.lines;
        steps += paragraph.brackets;
    }
    return steps > most_steps;
}

/// GitHub takes `|-|-|` for the rule under a table's header, but md4c 0.4.8 wants three dashes.
std::string with_long_table_rules(std::string_view markdown) {
    std::string out;
    bool is_code = false;
    bool is_in_table = false;
    bool follows_cells = false;
    while (!markdown.empty()) {
        const auto line = take_until(markdown, "\n");
        const auto content = trim(line);
        const bool has_cells = line.find('|') != std::string_view::npos;
        is_code = is_code != (content.starts_with("```") || content.starts_with("~~~"));
        const bool is_rule = !is_code && !is_in_table && follows_cells && has_cells &&
                             line.find_first_not_of("|-: ") == std::string_view::npos &&
                             !line.starts_with("- ");
        is_in_table = (is_in_table || is_rule) && !content.empty();
        follows_cells = has_cells;
        if (is_rule) {
            for (const char c : line) {
                out.append(c == '-' ? 3 : 1, c);
            }
        } else {
            out += line;
        }
        out += '\n';
    }
    return out;
}

/// Turns md4c's events into just enough HTML for html_text, a block at a time. Markdown may hold
/// tags and character references anywhere, and this way one piece of code reads them.
class markdown_text {
public:
    /// Empty if the input takes far more work than its size warrants.
    static std::optional<document> read(std::string_view markdown);

private:
    /// Work is counted in bytes read.
    static constexpr std::size_t cost_of_event = 16;

    /// A link's target and a table's row can be written once and cost their length many times.
    explicit markdown_text(std::size_t size) : allowance_((64 * size) + 1'000'000) {}

    void enter_block(MD_BLOCKTYPE type, void* detail);
    void leave_block(MD_BLOCKTYPE type, void* detail);
    void enter_span(MD_SPANTYPE type, void* detail);
    void leave_span(MD_SPANTYPE type, void* detail);
    void add_text(MD_TEXTTYPE type, const MD_CHAR* text, MD_SIZE size);
    void flush();

    /// Calls a member for md4c, which is C: an exception must wait until it has returned.
    template <auto Member, typename... Arguments>
    static int call(Arguments... arguments, void* self_pointer) {
        auto& self = *static_cast<markdown_text*>(self_pointer);
        try {
            (self.*Member)(arguments...);
        } catch (...) {
            self.fault_ = std::current_exception();
        }
        self.spent_ += cost_of_event;
        return self.fault_ || self.spent_ > self.allowance_ ? -1 : 0;
    }

    html_text page_;
    std::string html_;
    bool in_heading_ = false;
    std::size_t open_images_ = 0;
    std::size_t allowance_;
    std::size_t spent_ = 0;
    std::exception_ptr fault_;
};

std::optional<document> markdown_text::read(std::string_view markdown) {
    if (markdown.size() > std::numeric_limits<int>::max() || nests_too_deep(markdown) ||
        has_too_many_brackets(markdown)) {
        return std::nullopt;
    }
    const MD_PARSER parser{
        .flags = MD_FLAG_TABLES | MD_FLAG_STRIKETHROUGH | MD_FLAG_TASKLISTS,
        .enter_block = call<&markdown_text::enter_block, MD_BLOCKTYPE, void*>,
        .leave_block = call<&markdown_text::leave_block, MD_BLOCKTYPE, void*>,
        .enter_span = call<&markdown_text::enter_span, MD_SPANTYPE, void*>,
        .leave_span = call<&markdown_text::leave_span, MD_SPANTYPE, void*>,
        .text = call<&markdown_text::add_text, MD_TEXTTYPE, const MD_CHAR*, MD_SIZE>,
    };
    markdown_text self(markdown.size());
    const int status =
        md_parse(markdown.data(), static_cast<MD_SIZE>(markdown.size()), &parser, &self);
    if (self.fault_) {
        std::rethrow_exception(self.fault_);
    }
    return status == 0 ? std::optional(self.page_.finish()) : std::nullopt;
}

void markdown_text::enter_block(MD_BLOCKTYPE type, void* detail) {
    flush();
    in_heading_ = type == MD_BLOCK_H;
    if (in_heading_ && static_cast<const MD_BLOCK_H_DETAIL*>(detail)->level == 1) {
        html_ = "<h1>";
    } else if (type == MD_BLOCK_CODE) {
        html_ = "<pre>";
    } else {
        html_ = type == MD_BLOCK_TH || type == MD_BLOCK_TD ? " " : "<p>";
    }
}

void markdown_text::leave_block(MD_BLOCKTYPE type, void* /*detail*/) {
    flush();
    in_heading_ = false;
    html_ = type == MD_BLOCK_TH || type == MD_BLOCK_TD ? " " : "<p>";
}

void markdown_text::enter_span(MD_SPANTYPE type, void* detail) {
    if (type == MD_SPAN_A) {
        const auto& link = *static_cast<const MD_SPAN_A_DETAIL*>(detail);
        spent_ += link.href.size + link.title.size;
    } else if (type == MD_SPAN_IMG) {
        const auto& image = *static_cast<const MD_SPAN_IMG_DETAIL*>(detail);
        spent_ += image.src.size + image.title.size;
        ++open_images_;
        html_ += ' ';
    }
}

void markdown_text::leave_span(MD_SPANTYPE type, void* /*detail*/) {
    if (type == MD_SPAN_IMG) {
        --open_images_;
        html_ += ' ';
    }
}

void markdown_text::add_text(MD_TEXTTYPE type, const MD_CHAR* text, MD_SIZE size) {
    const std::string_view characters(text, size);
    // An image in a heading is a badge or a logo, and no part of the title.
    if (in_heading_ && open_images_ > 0) {
        return;
    }
    if (type == MD_TEXT_HTML || type == MD_TEXT_ENTITY) {
        html_ += characters;
    } else if (type == MD_TEXT_BR) {
        html_ += "<br>";
    } else {
        for (const char c : characters) {
            if (c == '<' || c == '&') {
                html_ += c == '<' ? "&lt;" : "&amp;";
            } else {
                html_ += c;
            }
        }
    }
}

void markdown_text::flush() {
    page_.add(html_);
    html_.clear();
}

}  // namespace

std::optional<document> read_markdown(const raw_file& file) {
    const auto source = decode(file);
    if (!source) {
        return std::nullopt;
    }
    std::string_view markdown = *source;
    auto front = take_front_matter(markdown);
    auto result = markdown_text::read(with_long_table_rules(markdown));
    if (!result) {
        // With its markup left in, the text can still be searched.
        result = document{.text = std::string(markdown)};
    }
    if (!front.title.empty()) {
        result->title = std::move(front.title);
    }
    result->metadata = std::move(front.metadata);
    return result;
}

}  // namespace penstock::text
