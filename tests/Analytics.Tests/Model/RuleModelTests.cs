using System.Text.Json;
using LHGstore.Analytics.Fraud;
using LHGstore.Engine.Ledger;
using LHGstore.Tests;

namespace LHGstore.Analytics.Tests.Model;

/// <summary>Other tests trust the model and the proof checker, so these hold them to results computed elsewhere.</summary>
public sealed class RuleModelTests
{
    [Fact]
    public void The_model_finds_the_expected_results_in_tangled_events()
    {
        var settings = new RuleSettings
        {
            Cycle = new() { MaxLength = 6 },
            FanIn = new() { MinCounterparties = 5 },
            FanOut = new() { MinCounterparties = 5 },
            ScatterGather = new() { MinIntermediaries = 2 },
        };

        var model = new RuleModel(Lines("tangle/events.jsonl").Select(ModelEvent.Parse), settings);

        Assert.Equal(ResultKey.Parse(Lines("tangle/expected.jsonl")), model.Standing);
    }

    [Fact]
    public void The_model_finds_the_expected_results_in_Ethereum_transfers()
    {
        var transfers = Lines("ethereum-etl/token_transfers.jsonl").Select(line =>
        {
            var json = JsonElement.Parse(line);
            string Text(string name) => json.GetProperty(name).ToString();
            var time = json.GetProperty("block_timestamp").GetInt64() * 1_000_000;
            return new ModelTransfer(
                Text("item_id"), Text("from_address"), Text("to_address"), Text("value"), Text("token_address"), time);
        }).ToList();

        var off = new FanSettings { Enabled = false };
        var flagged = new RuleModel(
            [.. transfers, .. Lines("ethereum-etl/flags.jsonl").Select(ModelEvent.Parse)],
            new() { Cycle = new() { Enabled = false }, ScatterGather = new() { Enabled = false }, FanIn = off, FanOut = off });

        Assert.Equal(ResultKey.Parse(Lines("ethereum-etl/expected.jsonl")), new RuleModel(transfers, new()).Standing);
        Assert.Equal(ResultKey.Parse(Lines("ethereum-etl/expected-paths.jsonl")), flagged.Standing);
    }

    [Fact]
    public void Random_streams_exercise_every_rule_and_survive_being_written_as_JSON()
    {
        var rules = Enumerable.Range(0, 100).SelectMany(seed =>
        {
            var events = RandomEvents.Create(seed);
            Assert.Equal(events, events.Select(written => ModelEvent.Parse(written.ToJson())));
            return new RuleModel(events, RandomEvents.Settings(seed)).Standing.Select(key => key.Split(' ')[0]).Distinct();
        }).CountBy(rule => rule).ToList();

        Assert.Equal(6, rules.Count);
        Assert.All(rules, rule => Assert.InRange(rule.Value, 15, 95));
    }

    // A transfer's id spells its sender, its receiver and its day.
    [Theory]
    [InlineData("cycle", "ABC", "BC2 CA3 AB1", null)]
    [InlineData("cycle", "ABC", "AB1 BC2", "do not form a loop")]
    [InlineData("cycle", "BCA", "AB1 BC2 CA3", "subject")]
    [InlineData("cycle", "ABC", "AB1 BC0 CA0", null)]
    [InlineData("cycle", "ABC", "AB1 BC0 CA3", "times fall")]
    [InlineData("cycle", "ABC", "AB1 BC2 CA9", "window")]
    [InlineData("cycle", "ABC", "AB1 BC2 CA4", "not a live transfer")]
    [InlineData("fan-out", "A", "AB1 AD1", null)]
    [InlineData("fan-in", "C", "BC0 BC2", "too few")]
    [InlineData("fan-in", "A", "AB1 AD1", "misses the subject")]
    [InlineData("scatter-gather", "AC", "AB1 AD1 BC2 DC2", null)]
    [InlineData("scatter-gather", "AC", "AB1 AD1 BC0 DC2", "too few")]
    [InlineData("path", "AC", "AB1 BC2", null)]
    [InlineData("path", "AC", "AB1 BC0", "times fall")]
    [InlineData("path", "AC", "AB1 BD1 DC2", "shorter")]
    [InlineData("path", "BC", "BC2", "not flagged")]
    public void The_checker_tells_good_proofs_from_bad(string rule, string subject, string proof, string? fault)
    {
        static ModelTransfer Transfer(string id) =>
            new(id, id[..1], id[1..2], "1", null, (id[2] - '0') * TimeSpan.MicrosecondsPerDay);
        var fan = new FanSettings { MinCounterparties = 2 };
        var model = new RuleModel(
            [.. "AB1 AD1 BC0 BC2 BD1 CA0 CA3 CA4 CA9 DC2".Split(' ')
                .Select(Transfer), new ModelCancel("CA4"), new ModelFlag("A", true, 0)],
            new() { FanIn = fan, FanOut = fan, ScatterGather = new() { MinIntermediaries = 2 } });
        var shown = proof.Split(' ').Select(Transfer).Select(t => new TransferDetails(t.Id, t.From, t.To, "1.0", null, t.Time));

        var found = ProofChecker.Fault(
            model, new FraudResult("r", rule, ResultStatus.Raised, [.. subject.Select(char.ToString)], [.. shown]));

        Assert.True(fault is null ? found is null : found?.Contains(fault, StringComparison.Ordinal) is true, found
            ?? "No fault was found.");
    }

    private static string[] Lines(string file) => File.ReadAllLines(TestData.PathOf(file));
}
