#include <iconv.h>
#include <zlib.h>

#include <random>

#include <gmock/gmock.h>

#include "record/json_edit.hpp"
#include "record/text.hpp"
#include "tests/support/records.hpp"
#include "tests/support/stages.hpp"

namespace penstock::stages {
stage_spec extract_spec();
}

namespace penstock::testing {
namespace {

using namespace std::string_literals;
using ::testing::EndsWith;
using ::testing::HasSubstr;
using rows = std::vector<std::pair<std::string, std::string>>;

std::string encoded(std::string utf8, const char* encoding) {
    std::string out((utf8.size() * 4) + 8, '\0');
    char* from = utf8.data();
    char* to = out.data();
    auto left = utf8.size();
    auto room = out.size();
    iconv_t converter = iconv_open(encoding, "UTF-8");
    EXPECT_EQ(iconv(converter, &from, &left, &to, &room), 0) << encoding;
    iconv_close(converter);
    return {out.data(), to};
}

std::string gzipped(std::string content) {
    z_stream stream{};
    deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, MAX_WBITS + 16, 8, Z_DEFAULT_STRATEGY);
    std::string out(deflateBound(&stream, content.size()), '\0');
    stream.next_in = reinterpret_cast<Bytef*>(content.data());
    stream.avail_in = content.size();
    stream.next_out = reinterpret_cast<Bytef*>(out.data());
    stream.avail_out = out.size();
    EXPECT_EQ(deflate(&stream, Z_FINISH), Z_STREAM_END);
    out.resize(stream.total_out);
    deflateEnd(&stream);
    return out;
}

std::string repeated(std::string_view piece, std::size_t count) {
    std::string text;
    for (; count > 0; --count) {
        text += piece;
    }
    return text;
}

std::string attribute(const record& item, std::string_view name) {
    const auto value = item.attributes.view().find(name);
    return value ? value->to_text() : "(none)";
}

struct extract : ::testing::Test {
    stage_bench bench;
    std::shared_ptr<transform> subject = bench.make<transform>(stages::extract_spec());

    void configure(std::string_view options) {
        subject = bench.make<transform>(stages::extract_spec(), options);
    }

    record run(const std::string& name, std::string content, std::string_view type = "") const {
        json_object_writer attributes;
        attributes.add("name", name);
        if (!type.empty()) {
            attributes.add("content_type", type);
        }
        record item{.id = "docs/" + name,
                    .attributes = json_object::trusted(attributes.finish()),
                    .attachments = {{"content", bytes(std::move(content))}}};
        subject->apply(item);
        return item;
    }

    std::string text_of(const std::string& name, const std::string& content) const {
        return attribute(run(name, content), "text");
    }

    void expect(std::string_view field, const std::string& name, const rows& all) const {
        for (const auto& [content, expected] : all) {
            EXPECT_EQ(attribute(run(name, content), field), expected) << excerpt(content, 200);
        }
    }
};

TEST_F(extract, replaces_the_attachment_with_attributes) {
    const auto item = run("a.txt", "Pump\r\nIt moves water.\r\n");
    EXPECT_EQ(item.attributes.view().text(),
              R"({"name":"a.txt","content_type":"text/plain","title":"Pump",)"
              R"("text":"Pump\nIt moves water.\n"})");
    EXPECT_TRUE(item.attachments.empty());
}

TEST_F(extract, reads_the_attachment_that_it_is_told_to_and_keeps_a_title) {
    configure("{from: body, keep: true}");
    EXPECT_EQ(run("a.txt", "Pump").attributes.view().text(), R"({"name":"a.txt"})");

    auto item = parse_record(
        R"({"id":"a.md","attributes":{"title":"Mine"},"attachments":{"body":"IyBQdW1w"}})");
    subject->apply(item);
    EXPECT_EQ(attribute(item, "text"), "Pump");
    EXPECT_EQ(attribute(item, "title"), "Mine");
    EXPECT_EQ(item.attachments.size(), 1);
}

TEST_F(extract, titles_plain_text_by_a_short_first_line_or_else_by_name) {
    expect("title", "a.txt",
           {{"\n=====\n  Pump\tmanual \n=====\n", "Pump manual"},
            {repeated("é", 120), repeated("é", 120)},
            {repeated("é", 121) + "\nshort", "a.txt"},
            {"#!/bin/sh\necho", "a.txt"},
            {"", "a.txt"}});
    expect("title", "a.csv", {{"id,name\n", "a.csv"}});
}

TEST_F(extract, leaves_no_control_characters) {
    expect("text", "a.log",
           {{"a\rb\r\nc\fd\te", "a\nb\nc\nd\te"},
            {"a stray\0byte"s, "a stray byte"},
            {"\x1b[1;32mgreen\x1b[0m", "green"}});
}

TEST_F(extract, takes_the_type_from_the_attribute_or_the_name_where_the_content_cannot_tell) {
    EXPECT_EQ(attribute(run("a.txt", "<b>x</b>", "Text/HTML; charset=utf-8"), "text"), "x");
    EXPECT_EQ(attribute(run("a.MD", "*x*", "application/octet-stream"), "text"), "x");
    EXPECT_EQ(text_of("a.txt", "<b>x</b>"), "<b>x</b>");
    expect("content_type", "page",
           {{"\n<!-- c --><!DOCTYPE HTML>x", "text/html"},
            {encoded("<html>x", "UTF-16"), "text/html"},
            {"<?xml version='1.0'?>\n<html xmlns='x'/>", "application/xhtml+xml"},
            {"<?xml version='1.0'?><a/>", "application/xml"},
            {"<header> is a tag", "text/plain"}});
}

TEST_F(extract, believes_the_content_rather_than_the_name) {
    for (const auto* name : {"a.txt", "a.pdf", "a.docx", "a.jpg", "a.json", "a.xml", "a.xz"}) {
        EXPECT_EQ(text_of(name, "<!doctype html><p>Not found"), "Not found") << name;
        EXPECT_EQ(attribute(run(name, "\x89PNG\r\n\x1a\n"), "content_type"), "image/png") << name;
    }
    EXPECT_EQ(text_of("a.pdf", "Only a note."), "Only a note.");
    EXPECT_EQ(text_of("~$a.docx", "\3Ann\0\0\0\0\0\0\0\0\3"s), "(none)");
    EXPECT_EQ(text_of("._a.docx", "\0\5\x16\7\0\2\0\0"s), "(none)");
}

TEST_F(extract, gives_the_metadata_of_pages_under_the_common_names) {
    expect("metadata", "a.html",
           {{"<html lang=de><META Name=Author content='A &amp; B'><meta name=author content=C>"
             "<meta name=keywords content='a, b;c'/>"
             "<meta property=article:published_time content=2024-05-01T14:00+02:00>"
             "<meta property=article:modified_time content=yesterday>",
             R"({"author":"A & B","keywords":["a","b","c"],"language":"de",)"
             R"("created":"2024-05-01T12:00:00.000Z"})"},
            {"<meta name=viewport content=x>", "(none)"}});
    expect("metadata", "a.md",
           {{"---\ndate: 2024-05-01 10:00:00 +0200\n---\n",
             R"({"created":"2024-05-01T08:00:00.000Z"})"},
            {"---\nauthor: Ann\ndate: 2024-05-01\n---\n",
             R"({"author":"Ann","created":"2024-05-01T00:00:00.000Z"})"}});
}

TEST_F(extract, reads_xml_of_any_vocabulary) {
    expect("text", "a.xml",
           {{"<r><a k='v'>1</a><b>2</b><!-- c --></r>", "1\n2"},
            {"<r><p><b>A</b> pump (<i>big</i>),\n  one<br/>two</p><p>3</p></r>",
             "A pump (big), one two\n3"},
            {encoded("<?xml version='1.0' encoding='UTF-16'?><r>é</r>", "UTF-16"), "é"},
            {"", ""}});
    const auto item =
        run("feed",
            "<?xml version='1.0'?><r xml:lang='en' "
            "xmlns:dc='http://purl.org/dc/elements/1.1/'><c><i><title>Part</title></i>"
            "<title>Whole</title><dc:creator>Ann</dc:creator></c></r>");
    EXPECT_EQ(attribute(item, "title"), "Whole");
    EXPECT_EQ(attribute(item, "metadata"), R"({"author":"Ann","language":"en"})");
}

TEST_F(extract, refuses_broken_xml_only_if_it_claims_to_be_xml) {
    const std::string broken = "<?xml version='1.0'?>\n<a><%= b %></a>";
    EXPECT_THAT(error_of([&] { run("a.xml", broken); }), HasSubstr("not well-formed: line 2"));
    EXPECT_EQ(text_of("a.erb", broken), broken);
}

TEST_F(extract, limits_the_text) {
    configure("{max_text_size: 1KiB}");
    for (const auto* name : {"a.txt", "a.xml", "a.html"}) {
        EXPECT_THAT(error_of([&] { run(name, "<a>" + repeated("x", 1025) + "</a>"); }),
                    EndsWith("longer than 1 KiB; raise `max_text_size`"));
    }
}

TEST_F(extract, gives_the_text_that_a_browser_shows) {
    expect(
        "text", "a.html",
        {{"<p>one\n two<p>un<b>believ</b>able<br>x", "one two\nunbelievable\nx"},
         {"<table><tr><td>a<td>b<tr><th>c</table>d", "a b\nc\nd"},
         {"<title>T</title><style>p{}</style>a<!-- <p>b -->c<!-->d", "acd"},
         {"a<SCRIPT>if(a<b)w('</div>')</SCRIPT >b<script src=x />c<script>cut", "abc"},
         {"<script><!-- w('<script>x</script>'); y --></script>a", "a"},
         {"a<template><p>b<template>c</template>d</template>e", "ae"},
         {"<a title='1 > 0' b=it's href=x/>a</a> < b <3", "a < b <3"},
         {"<![if x]>a<![endif]><?php b ?><![CDATA[<c>]]><p class='cut", "a<c>"},
         {"a<pre>b\n  c</pre><textarea><p>&lt;</textarea>", "a\nb\n  c\n<p><"},
         {"&eacute;&check;&#x1F600;&#150;&copy 1 &amp;lt; R&D &no; &", "é✓😀–© 1 &lt; R&D &no; &"},
         {"a&nbsp;b&#13;c hy&shy;phen", "a b c hyphen"},
         {"&#0;&#xD800;&#4294967295;&#99999999999999999999;", "����"}});
}

TEST_F(extract, titles_a_page_by_its_title_or_else_its_first_h1) {
    expect("title", "a.html",
           {{"<h1>H</h1><title> A &amp;\n<B> </title><title>2</title>", "A & <B>"},
            {"<title> </title><h1><img src=x></h1><h1>P<i>um</i>p</h1><h1>2</h1>", "Pump"},
            {"<svg><title>icon</title></svg><h1>Open<p>text", "Open"},
            {"<title>Open<p>text", "Open"},
            {"<h2>x</h2>", "a.html"}});
}

TEST_F(extract, reads_pages_that_abort_or_stall_tree_builders) {
    std::string attributes;
    for (int count = 0; count < 100'000; ++count) {
        attributes += " a" + std::to_string(count);
    }
    expect("text", "a.html",
           {{"<table><svg><desc><![CDATA[x]]>y", "xy"},
            {"<table><svg><select><title><select><td>x", "x"},
            {"<table><math><td><mi><select></table>x", "x"},
            {repeated("<div>", 100'000) + repeated("</b>", 100'000) + "x", "x"},
            {repeated("<title>", 100'000) + "<p>x", "x"},
            {"<a" + attributes + ">x", "x"}});
}

TEST_F(extract, leaves_no_markdown_markup) {
    expect("text", "a.md",
           {{"# T\n\nun**believ**able [link](http://x)\n~~old~~", "T\nunbelievable link old"},
            {"- [x] a\n  - b\n- c\n\n> d", "a\nb\nc\nd"},
            {"|a|b|\n|-|-:|\n|c|d|", "a b\nc d"},
            {"|a|b|\n|-|-|\n| - | - |", "a b\n- -"},
            {"```\n|\n|--\n```", "|\n|--"},
            {"<script src=/js/>var a</script>\n\nb", "b"},
            {"a | b\n:---: | ---\nc | d", "a b\nc d"},
            {"`<b>&lt;` &lt; \\*\n```c\nif (a<b)\n  x;\n```", "<b>&lt; < *\nif (a<b)\n  x;"},
            {"<div>a</div><!-- b -->\n\n<script>\n\nc</script>\n\nd<br>![e](f.png)", "a\nd\ne"},
            {"a <style> tag\n\nb", "a\nb"},
            {"---\ntitle: T\n---\na", "a"},
            {"---\n\nnot front matter\n\n---\na", "not front matter\na"}});
}

TEST_F(extract, titles_markdown_by_its_front_matter_or_else_its_first_h1) {
    expect("title", "a.md",
           {{"---\r\nx:\r\n  title: no\r\ntitle: A: B # c\r\n---\r\n# H", "A: B"},
            {"---\ntitle: 'It''s'\n...\n", "It's"},
            {"---\ntitle: >-\n  One\n  two\nx: 1\n---\n", "One two"},
            {"+++\ntitle = \"A \\\"B\\\"\"\n+++\n", "A \"B\""},
            {"---\nx: 1\n---\n## 2\n\nThe *pump* ![build](b.svg)\n===", "The pump"},
            {"<h1 align=center>Pump</h1>", "Pump"},
            {"<h1 class=a/>Pump</h1>", "Pump"},
            {"text", "a.md"}});
}

TEST_F(extract, keeps_the_source_of_markdown_that_would_take_quadratic_time) {
    for (const auto& source :
         {repeated("- ", 20'000) + "a" + repeated("\n", 20'000) + "b",
          "[a]: " + repeated("x", 20'000) + "\n\n" + repeated("[a]", 20'000),
          repeated("[a\n", 20'000) + repeated("]", 20'000),
          repeated("[", 20'000) + repeated("]", 20'000),
          repeated("|a", 99) + "\n" + repeated("|---", 99) + repeated("\na|", 20'000)}) {
        EXPECT_TRUE(text_of("a.md", source) == source);
    }
}

TEST_F(extract, reads_a_very_long_list_of_links_as_markdown) {
    EXPECT_TRUE(text_of("a.md", repeated("- [a](b)\n", 20'000)) + "\n" == repeated("a\n", 20'000));
}

TEST_F(extract, recognises_unicode_with_and_without_a_byte_order_mark) {
    for (const auto& text : {"Café 😀\n"s, "Насос качает воду\n"s, "水泵 抽水\n"s}) {
        for (const auto* encoding : {"UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"}) {
            EXPECT_EQ(text_of("a", encoded("\ufeff" + text, encoding)), text) << encoding;
        }
        for (const auto* encoding : {"UTF-8", "UTF-16LE", "UTF-16BE"}) {
            EXPECT_EQ(text_of("a", encoded(text, encoding)), text) << encoding;
        }
    }
    EXPECT_EQ(text_of("a",
                      "\xff\xfe"
                      "a\0\0\xd8"
                      "b\0c"s),
              "a�b�");
}

TEST_F(extract, follows_a_declared_charset_unless_the_content_is_utf8) {
    EXPECT_EQ(attribute(run("a", "\xc4\xc1", "text/plain; Charset=\"KOI8-R\""), "text"), "да");
    expect("text", "a.html",
           {{"<meta charset=latin1>\x93\x80\x94", "“€”"},
            {"<META content='text/html; charset=x-cp1251' http-equiv=content-type>\xe4\xe0", "да"},
            {"<?xml version='1.0' encoding='ISO-8859-2'?><p>\xb3", "ł"},
            {"<!-- <meta charset=koi8-r> -->caf\xe9", "café"},
            {"<meta charset=iso-8859-1>café", "café"},
            {"<meta charset=utf-8>caf\xe9", "café"},
            {"<meta charset=utf-16>caf\xe9", "café"},
            {"<meta charset=nonsense>caf\xe9", "café"}});
}

TEST_F(extract, keeps_utf8_that_has_stray_bytes) {
    expect("text", "a",
           {{"Łukasz and J\xf6rg", "Łukasz and Jörg"},
            {"Łukasz, J\xf6rg, Andr\xe9, S\xf8ren", "Łukasz, Jörg, André, Søren"}});
}

TEST_F(extract, takes_short_western_text_for_windows_1252) {
    for (const auto* text : {"café", "Größe", "5 €", "it’s", "señor, ¿qué?", "Smørgrav på Ærø",
                             "„Fuß“ für", "«\u00a0été\u00a0»"}) {
        EXPECT_EQ(text_of("a", encoded(text, "WINDOWS-1252")), text);
    }
}

TEST_F(extract, detects_other_legacy_encodings) {
    const auto* russian = "Насос качает воду из колодца в большой бак на крыше нашего дома.\n";
    const auto* japanese = "このポンプは井戸から屋根の上のタンクまで水をくみ上げます。\n";
    for (const auto& [text, encoding] : {std::pair{russian, "WINDOWS-1251"},
                                         {russian, "KOI8-R"},
                                         {japanese, "SHIFT_JIS"},
                                         {japanese, "EUC-JP"},
                                         {japanese, "ISO-2022-JP"}}) {
        EXPECT_EQ(text_of("a", encoded(text, encoding)), text) << encoding;
    }
}

TEST_F(extract, uses_a_forced_encoding) {
    configure("{encoding: cp437}");
    EXPECT_EQ(text_of("a.html", "<meta charset=latin1>caf\x82"), "café");
}

TEST_F(extract, refuses_wrong_options) {
    EXPECT_THAT(error_of<std::exception>([&] { configure("{encoding: klingon}"); }),
                HasSubstr("unknown encoding \"klingon\""));
    EXPECT_THAT(error_of<std::exception>([&] { configure("{on_unsupported: skip}"); }),
                HasSubstr("unknown value \"skip\""));
}

TEST_F(extract, unpacks_gzip) {
    const auto item = run("README.md.gz", gzipped("# Pump"));
    EXPECT_EQ(attribute(item, "text"), "Pump");
    EXPECT_EQ(attribute(item, "content_type"), "text/markdown");
    expect("text", "changelog.gz",
           {{gzipped("one ") + gzipped("two") + "\0\0"s, "one two"}, {gzipped(""), ""}});
}

TEST_F(extract, refuses_damaged_gzip) {
    auto packed = gzipped(repeated("pump ", 50'000));
    EXPECT_THAT(error_of([&] { run("a.gz", packed.substr(0, packed.size() - 1)); }),
                EndsWith("damaged: it ends early"));
    packed[packed.size() - 5] ^= 1;
    EXPECT_THAT(error_of([&] { run("a.gz", packed); }), EndsWith("incorrect data check"));
}

TEST_F(extract, limits_what_gzip_expands_to_but_not_for_files_that_it_would_not_read) {
    configure("{max_unpacked_size: 1KiB}");
    EXPECT_EQ(text_of("a.gz", gzipped(repeated("x", 1024))).size(), 1024);
    EXPECT_THAT(error_of([&] { run("a.gz", gzipped(repeated("x", 1025))); }),
                HasSubstr("more than 1 KiB; raise `max_unpacked_size`"));
    const auto tar = repeated("\0"s, 257) + "ustar\0"s + repeated("x", 100'000);
    expect("content_type", "a.tgz", {{gzipped(tar), "application/x-tar"}});
    expect("content_type", "a.gz",
           {{gzipped(repeated("\1\2x", 9999)), "application/octet-stream"}});
}

TEST_F(extract, passes_unsupported_content_without_text) {
    for (const auto& [content, type] : rows{{"\x89PNG\r\n\x1a\n", "image/png"},
                                            {"%!PS all ASCII", "application/postscript"},
                                            {gzipped(gzipped("twice")), "application/gzip"},
                                            {"\177ELF\2\1\1\0\0\0"s, "application/octet-stream"},
                                            {repeated("\0"s, 64), "application/octet-stream"}}) {
        const auto item = run("a.txt", content);
        EXPECT_EQ(item.attributes.view().text(),
                  R"({"name":"a.txt","content_type":")" + type + R"(","title":"a.txt"})");
        EXPECT_TRUE(item.attachments.empty());
    }
    configure("{on_unsupported: fail}");
    EXPECT_THAT(error_of([&] { run("a.ps", "%!PS"); }), HasSubstr("from application/postscript"));
}

TEST_F(extract, removes_the_earlier_text_when_a_patch_brings_unsupported_content) {
    auto item = parse_record(R"({"id":"a.png","op":"patch","attachments":{"content":"AAAA"}})");
    subject->apply(item);
    EXPECT_THAT(
        std::string(item.attributes.view().text()),
        ::testing::AllOf(HasSubstr(R"("metadata":{"author":null,)"), EndsWith(R"("text":null})")));
}

TEST_F(extract, gives_clean_utf8_for_any_mixture) {
    const std::vector<std::string> pieces{"<",
                                          ">",
                                          "</",
                                          "<p",
                                          "<pre>",
                                          "<title>",
                                          "<h1>",
                                          "<script>",
                                          "<!--",
                                          "-->",
                                          "=",
                                          "'",
                                          "&",
                                          "&#",
                                          "x",
                                          "13",
                                          ";",
                                          "\r",
                                          "\n",
                                          " ",
                                          "---\n",
                                          "title:",
                                          "# ",
                                          "[",
                                          "](",
                                          ")",
                                          "`",
                                          "*",
                                          "|",
                                          "\0"s,
                                          "\xff",
                                          "\xfe",
                                          "\xc2",
                                          "é",
                                          "\x1b[",
                                          "\ufeff",
                                          "words and more words"};
    std::mt19937 random(1);
    for (int round = 0; round < 2000; ++round) {
        std::string content;
        for (auto left = random() % 40; left > 0; --left) {
            content += pieces[random() % pieces.size()];
        }
        for (const auto* name : {"a", "a.md", "a.html"}) {
            const auto item = run(name, content);
            ASSERT_NO_THROW(check_json(item.attributes.view().text())) << excerpt(content, 500);
            const auto all = attribute(item, "title") + attribute(item, "text");
            ASSERT_EQ(all.find_first_of("\r\0"s), std::string::npos) << excerpt(content, 500);
        }
    }
}

}  // namespace
}  // namespace penstock::testing
