using LHGstore.Worker.Generation;
using LHGstore.Worker.Generation.Mixed;
using LHGstore.Worker.Kafka;
using LHGstore.Worker.Settings;

namespace LHGstore.Benchmarks.Pipeline;

/// <summary>
/// One worker's memory over months of event time: quiet, then ten times as busy for four retentions, then quiet again.
/// <c>--transfers</c> is what a busy retention holds.
/// </summary>
internal static class MemorySuite
{
    private const int Partitions = 4;
    private const int BusyRetentions = 4;
    private const int BusyOverQuiet = 10;
    private const int RetentionDays = 28;

    /// <summary>The worker catches up after each round, which fits in what the embedded broker keeps.</summary>
    private const int EventsPerRound = 50_000;

    /// <summary>A worker that uses less of a core than this for a while has nothing left to do.</summary>
    private const double IdleShare = 0.15;
    private static readonly TimeSpan While = TimeSpan.FromSeconds(3);

    /// <summary>Months pass in seconds here, but the worker spaces its collections by the wall clock.</summary>
    private static readonly TimeSpan LastRest = TimeSpan.FromMinutes(1);

    public static void Run(SuiteOptions options, Measurements measurements)
    {
        for (var run = 0; run < options.Runs; run++)
        {
            RunOnce(options, measurements);
        }

        measurements.Note($"Each row is read at the end of a retention of {RetentionDays} days, "
            + "and again once the worker is idle. The last is read a minute later.");
    }

    private static void RunOnce(SuiteOptions options, Measurements measurements)
    {
        using var broker = EmbeddedBroker.Start();
        var settings = new KafkaSettings();
        broker.CreateTopics(settings, Partitions);
        var folder = Directory.CreateTempSubdirectory("lhgstore-");
        try
        {
            using var feeder = new Feeder(broker.BootstrapServers, settings.Topics.Transactions, Partitions);
            using var worker = new SubjectProcess(
                "detect",
                $"Kafka:BootstrapServers={broker.BootstrapServers}",
                $"Checkpoint:Directory={folder.FullName}",
                $"Store:Retention={RetentionDays}d",
                $"Cases:Enabled={options.Only.Contains("cases")}");
            worker.Ask("state");
            var (quiet, busy) = (options.Transfers / BusyOverQuiet, options.Transfers);
            var start = new TrafficOptions().Start;
            var seed = 0;
            foreach (var (name, transfers, retentions) in
                new[] { ("before", quiet, 2), ("busy", busy, BusyRetentions), ("after", quiet, 2) })
            {
                var span = TimeSpan.FromDays(RetentionDays * retentions);
                var traffic = new MixedTraffic(new TrafficOptions
                {
                    Transfers = (long)transfers * retentions,
                    Accounts = transfers / 20,
                    Seed = ++seed,
                    Start = start,
                    Span = span,
                    FirstNewAccount = (long)seed << 32,
                });
                start += span;
                for (var retention = 1; retention <= retentions; retention++)
                {
                    Feed(traffic, (long)transfers * retention, feeder, worker);
                    Measure($"{name}-{retention}", worker, measurements);
                }
            }

            Thread.Sleep(LastRest);
            Measure("later", worker, measurements);
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }

    private static void Feed(MixedTraffic traffic, long untilTransfers, Feeder feeder, SubjectProcess worker)
    {
        while (traffic.Transfers < untilTransfers && traffic.TryNext(out var line))
        {
            feeder.Produce(line);
            if (feeder.Count % EventsPerRound == 0)
            {
                CatchUp();
            }
        }

        CatchUp();

        void CatchUp()
        {
            feeder.Flush();
            Suite.Check(0, worker.Ask($"read {feeder.Count}")["rejected"], "rejected events");
        }
    }

    private static void Measure(string subject, SubjectProcess worker, Measurements measurements)
    {
        const double MiB = 1 << 20;
        var state = worker.Ask("state");
        measurements.Add(subject, "resident-MiB", state["resident-bytes"] / MiB);
        for (var used = double.MinValue; state["cpu-seconds"] > used + (IdleShare * While.TotalSeconds);)
        {
            used = state["cpu-seconds"];
            Thread.Sleep(While);
            state = worker.Ask("state");
        }

        measurements.Add(subject, "idle-MiB", state["resident-bytes"] / MiB);
        measurements.Add(subject, "highest-MiB", state["peak-resident-bytes"] / MiB);
        measurements.Add(subject, "native-MiB", state["native-bytes"] / MiB);
        measurements.Add(subject, "managed-MiB", state["managed-bytes"] / MiB);
        measurements.Add(subject, "id-file-MiB", state["id-file-bytes"] / MiB);
        measurements.Add(subject, "transfers", state["transfers"]);
        measurements.Add(subject, "results", state["results"]);
    }
}
