using LHGstore.Worker.Tests.Support;

namespace LHGstore.Worker.Tests.EdgeLists;

public sealed class LibraryExampleTests
{
    [Fact]
    public void The_example_prints_what_it_says()
    {
        using var output = new StringWriter { NewLine = "|" };

        LibraryExample.Run(output);

        Assert.Equal("2 -> 3 weighs 1|1 -> 3 weighs 9|6|4|", output.ToString());
    }

    [Theory]
    [InlineData("docs/library.md")]
    [InlineData("README.md")]
    public void The_page_shows_the_compiled_example(string page)
    {
        var text = File.Exists(Repository.PathOf(page)) ? File.ReadAllText(Repository.PathOf(page)) : "";
        Assert.SkipWhen(page == "README.md" && !text.Contains("```csharp", StringComparison.Ordinal), "The README has no C# example.");
        var source = File.ReadAllLines(Repository.PathOf("tests/Worker.Tests/EdgeLists/LibraryExample.cs"));
        var body = source[(Array.IndexOf(source, "    {") + 1)..^2].Select(line => line is "" ? line : line[8..]);

        Assert.Contains(string.Join('\n', ["```csharp", .. source.TakeWhile(line => line != ""), "", .. body, "```"]), text);
    }
}
