using LHGstore.Worker.Generation;
using LHGstore.Worker.Kafka;
using LHGstore.Worker.Settings;

namespace LHGstore.Benchmarks.Pipeline;

/// <summary>
/// Memory under <c>Store:Scope=partition</c>: eight tenants read by a group of one and by a group of two, side by side.
/// </summary>
internal static class ShardsSuite
{
    private const int Tenants = 8;

    /// <summary>The members catch up after each round, which fits in what the embedded broker keeps.</summary>
    private const int TransfersPerRound = 100_000;

    private static readonly TrafficOptions Traffic = new()
    {
        Transfers = 500_000,
        Accounts = 50_000,
        Span = TimeSpan.FromDays(28),
    };

    public static void Run(SuiteOptions options, Measurements measurements)
    {
        for (var run = 0; run < options.Runs; run++)
        {
            if (options.Includes("one-member") || options.Includes("member-of-two"))
            {
                RunOnce(measurements);
            }

            if (options.Includes("quiet-shard"))
            {
                QuietShard.Measure(measurements);
            }
        }

        measurements.Note($"{Tenants} shards of {Traffic.Transfers:N0} transfers, default rules. "
            + "A member of two is the median of both.");
    }

    private static void RunOnce(Measurements measurements)
    {
        using var broker = EmbeddedBroker.Start();
        var settings = new KafkaSettings();
        broker.CreateTopics(settings, Tenants);
        Array.ForEach(["two.alerts", "two.paths", "two.rings"], topic => broker.CreateTopic(topic, 4));
        string[] shared =
            [$"Kafka:BootstrapServers={broker.BootstrapServers}", "Store:Scope=partition", "Checkpoint:Enabled=false"];
        string[] ofTwo = [.. shared, "Kafka:GroupId=two", "Kafka:Topics:Alerts=two.alerts",
            "Kafka:Topics:Paths=two.paths", "Kafka:Topics:Rings=two.rings"];
        using SubjectProcess alone = new("detect", shared), first = new("detect", ofTwo), second = new("detect", ofTwo);
        while (first.Ask("state")["shards"] != Tenants / 2 || second.Ask("state")["shards"] != Tenants / 2)
        {
            Thread.Sleep(200);
        }

        using var feeder = new Feeder(broker.BootstrapServers, settings.Topics.Transactions, Tenants);
        TrafficGenerator[] tenants =
            [.. Enumerable.Range(1, Tenants).Select(seed => new TrafficGenerator(Traffic with { Seed = seed }))];
        for (var until = TransfersPerRound; until <= Traffic.Transfers; until += TransfersPerRound)
        {
            foreach (var (partition, tenant) in tenants.Index())
            {
                while (tenant.Transfers < until && tenant.TryNext(out var line))
                {
                    feeder.Produce(line, partition);
                }
            }

            feeder.Flush();
            var live = tenants.Sum(tenant => tenant.Transfers - tenant.Cancels);
            while (alone.Ask("state")["transfers"] != live
                || first.Ask("state")["transfers"] + second.Ask("state")["transfers"] != live)
            {
                Thread.Sleep(100);
            }
        }

        foreach (var (subject, member) in
            new[] { ("one-member", alone), ("member-of-two", first), ("member-of-two", second) })
        {
            var state = member.Ask("state");
            measurements.Add(subject, "resident-MiB", state["resident-bytes"] / (1 << 20));
            measurements.Add(subject, "graph-MiB", state["native-bytes"] / (1 << 20));
            measurements.Add(subject, "transfers", state["transfers"]);
        }
    }
}
