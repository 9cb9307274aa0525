using System.Text;
using System.Text.Json;
using Confluent.Kafka;
using LHGstore.Analytics.Fraud;
using LHGstore.Tests;
using LHGstore.Worker.Tests.Support;
using static LHGstore.Worker.Tests.Hosting.HostedWorker;

namespace LHGstore.Worker.Tests.Hosting;

public sealed class EmbeddedWorkerTests : WorkerTests
{
    private protected override Task<TestKafka> StartAsync() => Task.FromResult<TestKafka>(EmbeddedKafka.Start());
}

public sealed class RealWorkerTests : WorkerTests
{
    private protected override async Task<TestKafka> StartAsync() => await RealKafka.StartAsync();
}

/// <summary>The worker from end to end, on any broker.</summary>
public abstract class WorkerTests
{
    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(5)]
    public async Task Real_ethereum_transfers_leave_the_expected_paths_as_kcat_reads_them(int partitions)
    {
        string[] lines = [.. File.ReadLines(TestData.PathOf("ethereum-etl/token_transfers.jsonl")), .. File.ReadLines(TestData.PathOf("ethereum-etl/flags.jsonl"))];
        using var kafka = await StartAsync();
        await using var worker = Start(
            kafka,
            $"Store:Partitions={partitions}",
            "Rules:Cycle:Enabled=false",
            "Rules:FanIn:Enabled=false",
            "Rules:FanOut:Enabled=false",
            "Rules:ScatterGather:Enabled=false");
        await worker.ReadyAsync();
        kafka.Produce(lines);
        var stats = Assert.Single(await SettledAsync(kafka));
        Assert.Equal(291, stats.GetProperty("transfers").GetInt32());
        Assert.Equal(ResultKey.Parse(File.ReadLines(TestData.PathOf("ethereum-etl/expected-paths.jsonl"))), ResultKey.Of(await kafka.StandingByKcatAsync()));
    }

    [Fact]
    public async Task A_bad_record_goes_to_the_dead_letters_alone_and_untouched_and_a_tombstone_cancels()
    {
        using var kafka = await StartAsync();
        await using var worker = Start(kafka);
        await worker.ReadyAsync();
        byte[] poison = [0xFF, 0, .. "{"u8];
        Message<byte[]?, byte[]?> Record(string key, byte[]? value) => new() { Key = Encoding.UTF8.GetBytes(key), Value = value };
        var (loop, conflict) = (Loop("x").Select(Encoding.UTF8.GetBytes).ToArray(), Encoding.UTF8.GetBytes(Pay("x1", "other", "accounts")));
        kafka.Produce(
            kafka.Topics.Transactions,
            new[] { Record("x1", loop[0]), Record("bad", poison), Record("x2", loop[1]), Record("again", conflict), Record("x3", loop[2]) }.Select(each => (1, each)));
        await SettledAsync(kafka);
        kafka.Produce(kafka.Topics.Transactions, [(1, Record("x2", null))]);
        await SettledAsync(kafka);

        Assert.Equal(["Raised", "Retracted"], StatusesOf(kafka, "cycle"));
        var letters = kafka.Read(kafka.Topics.DeadLetters).Select(record => record.Message).OrderBy(letter => Header(letter, "offset")).ToList();
        Assert.Equal([poison, conflict], letters.Select(letter => letter.Value));
        Assert.Equal(["bad", "again"], letters.Select(letter => Encoding.UTF8.GetString(letter.Key!)));
        Assert.Equal(["1 1", "1 3"], letters.Select(letter => $"{Header(letter, "partition")} {Header(letter, "offset")}"));
        Assert.Equal("id-conflict", Header(letters[1], "code"));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task A_restart_sends_only_what_changed_while_the_worker_was_down(bool hasCheckpoint)
    {
        using var kafka = await StartAsync();
        kafka.Produce([.. Loop("kept"), .. Loop("ended"), .. Loop("early"), new ModelFlag("keptA", true, 0).ToJson()]);
        await using (var first = Start(kafka, $"Checkpoint:Enabled={hasCheckpoint}"))
        {
            await SettledAsync(kafka);
            kafka.Produce([new ModelCancel("early1").ToJson()]);
            await SettledAsync(kafka);
        }

        var before = kafka.ReadResults().Select(Describe).ToList();
        kafka.Produce([new ModelCancel("ended2").ToJson(), .. Loop("new")]);
        await using var second = Start(kafka, "Store:Partitions=3", "Store:Threshold=1");
        await second.ReadyAsync();

        var after = kafka.ReadResults().Select(Describe).ToList();
        before.ForEach(message => Assert.True(after.Remove(message)));
        Assert.Equal(["Raised cycle newA", "Raised ring newA", "Retracted cycle endedA", "Retracted ring endedA"], after.Order());
        Assert.Equal(hasCheckpoint ? 4 : 15, second.View.Counters.Applied);
    }

    [Fact]
    public async Task Changed_rule_settings_apply_to_the_loaded_graph()
    {
        using var kafka = await StartAsync();
        kafka.Produce([.. Loop("x"), Pay("p", "P", "Q"), Pay("q", "Q", "P")]);
        await using (var first = Start(kafka, "Rules:Ring:Enabled=false"))
        {
            await first.ReadyAsync();
        }

        await using var second = Start(
            kafka, "Rules:Ring:Enabled=false", "Rules:Cycle:MinLength=2", "Rules:Cycle:MaxLength=2");
        await second.ReadyAsync();
        Assert.Equal(["Raised cycle P", "Raised cycle xA", "Retracted cycle xA"], kafka.ReadResults().Select(Describe).Order());
        Assert.Equal(0, second.View.Counters.Applied);
    }

    [Fact]
    public async Task A_pattern_that_forms_and_ages_out_in_a_backlog_is_reported_once()
    {
        using var kafka = await StartAsync();
        kafka.Produce([.. Loop("x"), new ModelFlag("xA", true, 0).ToJson()], partition: 0);
        kafka.Produce(Enumerable.Range(0, 9000).Select(i => Pay($"f{i}", "tick", "tock", hour: 24 * 40)));
        for (var run = 0; run < 2; run++)
        {
            await using var worker = Start(kafka, "Checkpoint:Enabled=false");
            await worker.ReadyAsync();
            await SettledAsync(kafka);
            Assert.Equal(["Raised", "Expired"], StatusesOf(kafka, "cycle"));
            Assert.Equal(["Raised", "Expired"], StatusesOf(kafka, "ring"));
            Assert.Equal(4, StatusesOf(kafka, "path").Length);
        }
    }

    [Fact]
    public async Task The_owner_corrects_what_another_writer_puts_on_its_topics()
    {
        using var kafka = await StartAsync();
        kafka.Produce(Loop("x"));
        await using var worker = Start(kafka, "Rules:Ring:Enabled=false");
        await worker.ReadyAsync();
        var raised = Assert.Single(kafka.Read(kafka.Topics.Alerts));
        var stale = Encoding.UTF8.GetBytes(Encoding.UTF8.GetString(raised.Message.Value!).Replace("raised", "retracted"));
        kafka.Produce(kafka.Topics.Alerts, [(raised.Partition, new() { Key = raised.Message.Key, Value = stale })]);
        await Eventually.HoldsAsync(() => Assert.Equal(["Raised", "Retracted", "Raised"], StatusesOf(kafka, "cycle")));
    }

    [Fact]
    public async Task In_partition_scope_each_partition_is_a_graph_of_its_own()
    {
        using var kafka = await StartAsync();
        kafka.Produce(Loop("x"), partition: 0);
        kafka.Produce(Loop("x"), partition: 2);
        kafka.Produce(Loop("split"));
        await using var worker = Start(kafka, "Store:Scope=partition");
        await worker.ReadyAsync();
        var alerts = kafka.Read(kafka.Topics.Alerts).Select(record => JsonElement.Parse(record.Message.Value)).ToList();
        Assert.Equal([0, 2], alerts.Select(alert => alert.GetProperty("partition").GetInt32()).Order());
        Assert.Equal(2, alerts.DistinctBy(alert => alert.GetProperty("id").GetString()).Count());
    }

    [Fact]
    public async Task A_backlog_that_is_held_back_for_a_quiet_shard_is_read_once_and_whole()
    {
        const int Backlog = 32_000;
        using var kafka = await StartAsync();
        await using var worker = Start(kafka, "Store:Scope=partition", "Cases:Enabled=false");
        await worker.ReadyAsync();
        using var gate = new ManualResetEventSlim();
        var held = worker.View.QueryAsync(_ => gate.Wait(TimeSpan.FromMinutes(1)), TestContext.Current.CancellationToken);
        kafka.Produce(
            Enumerable.Range(0, Backlog).Select(i => $$"""{"id":"{{i}}","from":"a{{i}}","to":"b{{i}}","amount":1}"""),
            partition: 0);
        await Eventually.HoldsAsync(() => Assert.True(worker.View.Status.QueuedBatches >= 6));
        kafka.Produce(Loop("x"), partition: 1);
        gate.Set();

        Assert.True(await held);
        await Eventually.HoldsAsync(() => Assert.Equal(Backlog + 3, worker.View.Counters.Applied));
        await Eventually.HoldsAsync(() => Assert.Equal(["Raised"], StatusesOf(kafka, "cycle")));
        Assert.Equal(0, worker.View.Counters.Repeated);
    }

    internal static string[] StatusesOf(TestKafka kafka, string rule) =>
        [.. kafka.ReadResults().Where(result => result.Rule == rule).Select(result => $"{result.Status}")];

    private protected abstract Task<TestKafka> StartAsync();

    private static string Describe(FraudResult result) => $"{result.Status} {result.Rule} {result.Subject[0]}";

    private static string Header(Message<byte[]?, byte[]?> message, string name) => Encoding.UTF8.GetString(message.Headers.GetLastBytes($"lhgstore.{name}"));
}
