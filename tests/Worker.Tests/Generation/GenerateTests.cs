using System.Diagnostics;
using LHGstore.Tests;
using LHGstore.Worker.Tests.Support;

namespace LHGstore.Worker.Tests.Generation;

public sealed class GenerateTests : IDisposable
{
    private readonly Cli _cli = new();

    public void Dispose() => _cli.Dispose();

    [Theory]
    [InlineData(130, 100, "30d")]
    [InlineData(3000, 995, "30d")]
    [InlineData(1000, 1000, "3650d")]
    [InlineData(500, 1000, "0s")]
    public async Task The_model_finds_all_that_was_planted_and_nothing_that_was_cancelled(
        int transfers, int accounts, string span)
    {
        var events = await GenerateAsync(
            "--transfers", $"{transfers}", "--accounts", $"{accounts}", "--span", span, "--planted", "planted.jsonl");

        var planted = File.ReadLines(Path.Combine(_cli.Directory, "planted.jsonl")).ToLookup(line => line.Contains("retracted"));
        var (raised, retracted) = (ResultKey.Parse(planted[false]), Assert.Single(ResultKey.Parse(planted[true])));
        var standing = new RuleModel(events, new()).Standing;
        Assert.Equal(transfers, events.OfType<ModelTransfer>().DistinctBy(transfer => transfer.Id).Count());
        Assert.Equal(6, raised.DistinctBy(key => key.Split(' ')[0]).Count());
        Assert.Empty(raised.Except(standing));
        Assert.DoesNotContain(retracted, standing);
        Assert.Contains(retracted, new RuleModel(events.Where(each => each is not ModelCancel), new()).Standing);
    }

    [Fact]
    public async Task Traffic_has_hubs_repeat_payees_cancels_and_slight_disorder()
    {
        var events = await GenerateAsync("--transfers", "20000", "--accounts", "2000", "--span", "1h");

        var transfers = events.OfType<ModelTransfer>().ToList();
        var payers = transfers.DistinctBy(transfer => (transfer.From, transfer.To)).CountBy(transfer => transfer.To)
            .Select(count => count.Value).Order().ToList();
        var falls = transfers.Zip(transfers.Skip(1), (first, second) => first.Time - second.Time).Where(fall => fall > 0)
            .ToList();
        Assert.True(payers[^1] > 100 * payers[payers.Count / 2]);
        Assert.InRange(payers.Sum(), 5_000, 15_000);
        Assert.InRange(events.OfType<ModelCancel>().Distinct().Count(), 20, 80);
        Assert.InRange(falls.Max(), 1, 2_000_000);
    }

    [Fact]
    public async Task The_seed_alone_decides_the_stream()
    {
        var first = await GenerateAsync("--transfers", "500", "--seed", "7");

        Assert.Equal(first, await GenerateAsync("--transfers", "500", "--seed", "7"));
        Assert.Empty(first.OfType<ModelTransfer>().Intersect(await GenerateAsync("--transfers", "500", "--seed", "8")));
    }

    [Fact]
    public async Task A_rate_paces_the_stream_and_stamps_it_with_the_clock()
    {
        var before = DateTimeOffset.UtcNow.ToUnixTimeMilliseconds();

        var events = await GenerateAsync("--transfers", "100", "--rate", "500");

        var after = DateTimeOffset.UtcNow.ToUnixTimeMilliseconds();
        Assert.True(after - before >= 190);
        Assert.All(events.OfType<ModelTransfer>(), transfer => Assert.InRange(transfer.Time / 1000, before, after + 1));
    }

    [Fact]
    public async Task An_endless_stream_ends_quietly_when_its_reader_goes_away()
    {
        var start = new ProcessStartInfo(WorkerProcess.Executable, "generate --rate 1000") { RedirectStandardOutput = true };
        using var process = Process.Start(start)!;
        await process.StandardOutput.ReadLineAsync(TestContext.Current.CancellationToken);

        process.StandardOutput.Close();

        var ended = process.WaitForExit(Eventually.Patience);
        process.Kill();
        Assert.True(ended);
        Assert.Equal(0, process.ExitCode);
    }

    [Theory]
    [InlineData("--transfers", "-1")]
    [InlineData("--accounts", "5")]
    [InlineData("--span", "30")]
    [InlineData("--rate", "NaN")]
    [InlineData("--planted", "no/such/folder")]
    public async Task A_wrong_option_is_named(string option, string value)
    {
        var result = await _cli.RunAsync("generate", option, value);

        Assert.Equal((2, ""), (result.ExitCode, result.Output));
        Assert.Contains(option, result.Error);
    }

    private async Task<List<ModelEvent>> GenerateAsync(params string[] options) =>
        [.. (await _cli.RunAsync(["generate", .. options])).OutputLines.Select(ModelEvent.Parse)];
}
