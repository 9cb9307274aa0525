using System.Text;
using LHGstore.Analytics.Fraud;
using LHGstore.Tests;
using LHGstore.Worker.Output;
using LHGstore.Worker.Tests.Support;

namespace LHGstore.Worker.Tests.Hosting;

public sealed class PublicDataTests(ITestOutputHelper output)
{
    [Theory]
    [ClassData(typeof(PublicData))]
    public async Task Sent_through_kafka_it_gives_exactly_the_expected_results_with_no_search_cut(
        string folder, string files, string expected, string settings)
    {
        var assignments = settings.Split(';', StringSplitOptions.RemoveEmptyEntries);
        string[] paths = [.. files.Split(' ').Select(file => TestData.PathOf($"{folder}/{file}"))];
        using var kafka = EmbeddedKafka.Start(inputPartitions: 8);
        using var cli = new Cli();
        var sent = await cli.RunAsync(["send", .. paths, .. kafka.Arguments(assignments)]);
        Assert.True(sent.ExitCode == 0, sent.Error);

        // What send produces is in the standard form, whatever the file's was.
        await using var worker = HostedWorker.Start(
            kafka, ["Store:Retention=none", .. assignments.Where(each => each.StartsWith("Rules:", StringComparison.Ordinal))]);
        await worker.ReadyAsync();
        Assert.Equal(ResultKey.Parse(File.ReadLines(TestData.PathOf($"{folder}/{expected}"))), ResultKey.Of(kafka.Standing()));
        Assert.Empty(worker.View.Counters.CutSearches);
    }

    /// <summary>An attempt counts as found if a proof of the matching rule lies wholly among its accounts. docs/rules.md has the table.</summary>
    [Theory]
    [InlineData(
        "",
        "bipartite 0/49, cycle 35/54, fan-in 19/40, fan-out 17/48, gather-scatter 27/51, random 0/41, scatter-gather 30/44, stack 0/43")]
    [InlineData(
        "Cycle:MinLength=2 Cycle:Ordered=false FanIn:MinCounterparties=3 FanOut:MinCounterparties=3 ScatterGather:MinIntermediaries=2",
        "bipartite 0/49, cycle 54/54, fan-in 31/40, fan-out 32/48, gather-scatter 40/51, random 0/41, scatter-gather 31/44, stack 0/43")]
    public async Task Recall_on_ibms_labelled_patterns_is_as_documented(string settings, string expected)
    {
        var file = TestData.PathOf("ibm-aml/HI-Small_Patterns.txt");
        using var cli = new Cli();
        var scan = await cli.RunAsync(
            ["scan", file, .. settings.Split(' ', StringSplitOptions.RemoveEmptyEntries).SelectMany(each => new[] { "--set", $"Rules:{each}" })]);
        var results = scan.OutputLines.Select(line => ResultJson.TryRead(Encoding.UTF8.GetBytes(line), out var result, out _) ? result : null).OfType<FraudResult>().ToList();
        var attempts =
            from text in File.ReadAllText(file).Split("BEGIN LAUNDERING ATTEMPT - ").Skip(1)
            let accounts = text.Split('\n').Select(line => line.Split(',')).Where(cells => cells.Length > 5)
                .SelectMany(cells => new[] { $"{cells[1]}/{cells[2]}", $"{cells[3]}/{cells[4]}" }).ToHashSet()
            let kind = text[..text.IndexOfAny([':', '\r', '\n'])].ToLowerInvariant()
            let rules = kind == "gather-scatter" ? ["fan-in", "fan-out"] : new[] { kind }
            group results.Exists(result => rules.Contains(result.Rule) && result.Transfers.All(each => accounts.Contains(each.From) && accounts.Contains(each.To))) by kind;
        var recall = string.Join(", ", attempts.OrderBy(kind => kind.Key).Select(kind => $"{kind.Key} {kind.Count(found => found)}/{kind.Count()}"));
        output.WriteLine(recall);
        Assert.Equal(expected, recall);
    }
}
