using System.Diagnostics;
using System.Text.Json;
using LHGstore.Worker.Delivery;
using LHGstore.Worker.Kafka;
using LHGstore.Worker.Settings;

namespace LHGstore.Benchmarks.Cluster;

/// <summary>
/// One run: a plain worker and then each cluster is fed the mixed economy as fast as it reads, with the default
/// settings but no limit on results. Subjects that end in <c>-budget</c> run only when named.
/// </summary>
internal sealed class ClusterSuite : IDisposable
{
    private const int SmallCacheMiB = 4;
    private const int StepsPerSize = 12;
    private const double MiB = 1 << 20;

    /// <summary>The budget, as a share of the resident memory with which one worker ended.</summary>
    private const double BudgetShare = 0.8;

    private static readonly int[] StepSizes = [256, 4096];
    private static readonly TimeSpan StoppedAfter = TimeSpan.FromSeconds(15);

    private readonly EmbeddedBroker _broker = EmbeddedBroker.Start();
    private readonly DirectoryInfo _folder = Directory.CreateTempSubdirectory("lhgstore-");
    private readonly System.Net.IPEndPoint _redisAddress = RunningMember.FreeAddress();
    private readonly ChildProcess _redis;
    private readonly Measurements _measurements;
    private readonly int _transfers;
    private (double ResidentMiB, JsonElement Status)? _worker;

    private ClusterSuite(int transfers, Measurements measurements)
    {
        _redis = new("redis", "redis-server", ["--bind", "127.0.0.1", "--port", $"{_redisAddress.Port}", "--save", ""]);
        (_measurements, _transfers) = (measurements, transfers);
        measurements.Note($"{transfers:N0} transfers in time order. All processes share the cores, and talk on "
            + "loopback without TLS. Bytes are requests and replies, without Orleans' framing.");
    }

    public static async Task RunAsync(SuiteOptions options, Measurements measurements)
    {
        for (var run = 0; run < options.Runs; run++)
        {
            using var suite = new ClusterSuite(options.Transfers, measurements);
            await suite.RunOnceAsync(options);
        }
    }

    public void Dispose()
    {
        _broker.Dispose();
        _redis.Dispose();
        _folder.Delete(recursive: true);
    }

    private static int Later => StepsPerSize * StepSizes.Sum();

    private static long Number(JsonElement status, string name) => status.GetProperty(name).GetInt64();

    private static string State(JsonElement status) => status.GetProperty("state").GetString()!;

    /// <summary>How many stand, by rule. Paths and rings are left out, as they are as old as the last pass.</summary>
    private static IEnumerable<JsonProperty> Alerts(JsonElement status) =>
        status.GetProperty("standing").EnumerateObject().Where(rule => rule.Name is not ("path" or "ring"));

    private static bool IsFull(JsonElement status) => State(status).Contains("memory budget");

    private static double ResidentMiB(RunningMember member) => member.Process.State.WorkingSet64 / MiB;

    private static double CpuSeconds(IEnumerable<RunningMember> members) =>
        members.Sum(member => member.Process.State.TotalProcessorTime.TotalSeconds);

    /// <summary>Waits until one of them is the owner and is ready, or is out of memory.</summary>
    private static async Task<RunningMember> FindOwnerAsync(List<RunningMember> members)
    {
        for (var turn = 0; ; turn++)
        {
            var status = await members[turn % members.Count].StatusAsync();
            if (status.GetProperty("shards").GetArrayLength() > 0 && (State(status) == "ready" || IsFull(status)))
            {
                return members[turn % members.Count];
            }

            await Task.Delay(20);
        }
    }

    /// <returns>The status that met the condition, or one of a worker that its memory budget has stopped.</returns>
    private static async Task<JsonElement> UntilAsync(RunningMember owner, Func<JsonElement, bool> holds)
    {
        var sinceRoom = Stopwatch.StartNew();
        while (true)
        {
            var status = await owner.StatusAsync();
            if (holds(status) || sinceRoom.Elapsed > StoppedAfter)
            {
                return status;
            }

            Suite.Check(1, status.GetProperty("shards").GetArrayLength(), "shards on the owner");
            sinceRoom = IsFull(status) ? sinceRoom : Stopwatch.StartNew();
            await Task.Delay(50);
        }
    }

    private async Task RunOnceAsync(SuiteOptions options)
    {
        (string Name, int Members, string[] Settings)[] subjects =
        [
            ("worker", 0, []), ("members-1", 1, []), ("members-2", 2, []), ("members-4", 4, []),
            ("members-4-budget", 4, []), ("worker-budget", 0, []),
            ("members-4-small-cache", 4, [$"Cluster:CacheMiB={SmallCacheMiB}"]),
        ];
        foreach (var (name, count, settings) in subjects)
        {
            var hasBudget = name.EndsWith("-budget", StringComparison.Ordinal);
            if (hasBudget ? options.Only.Contains(name) : options.Includes(name))
            {
                string[] all = [.. SettingsOf(name, count), .. settings, .. hasBudget ? Budget(name) : []];
                var members = Enumerable.Range(1, Math.Max(count, 1))
                    .Select(number => new RunningMember($"member-{number}", all)).ToList();
                try
                {
                    using var feed = new LeadingFeed(_broker, $"{name}.transactions", _transfers, Later);
                    await MeasureAsync(name, members, feed, isLast: name == subjects[^1].Name);
                }
                finally
                {
                    members.ForEach(member => member.Dispose());
                }
            }
        }
    }

    private string[] Budget(string subject)
    {
        var budget = (int)(BudgetShare * _worker?.ResidentMiB
            ?? throw new Worker.UsageException($"{subject} takes its budget from the subject worker. Name that too."));
        _measurements.Add(subject, "budget-MiB", budget);
        return [$"Store:MemoryBudgetMiB={budget}"];
    }

    /// <summary>Each subject has topics of its own.</summary>
    private List<string> SettingsOf(string subject, int members)
    {
        List<string> settings =
        [
            $"Kafka:BootstrapServers={_broker.BootstrapServers}", $"Kafka:GroupId={subject}", "Logging:Level=warning",
            $"Checkpoint:Directory={Path.Combine(_folder.FullName, subject)}", $"Cluster:Redis={_redisAddress}",
            $"Store:Scope={(members > 0 ? "cluster" : "topic")}", $"Cluster:Members={Math.Max(members, 1)}",
            "Cluster:Listen=127.0.0.1:0", $"Rules:MaxResults={int.MaxValue}",
        ];
        foreach (var topic in WorkerTopics.Of(new TopicSettings()))
        {
            _broker.CreateTopic($"{subject}.{topic.Name}", topic.Use == TopicUse.Input ? 1 : 8);
            settings.Add($"Kafka:Topics:{topic.Setting}={subject}.{topic.Name}");
        }

        return settings;
    }

    private async Task MeasureAsync(string subject, List<RunningMember> members, LeadingFeed feed, bool isLast)
    {
        void Add(string measure, double value) => _measurements.Add(subject, measure, value);
        var owner = await FindOwnerAsync(members);
        var atStart = members.ToDictionary(member => member, ResidentMiB);
        var (clock, cpu, ownerCpu) = (Stopwatch.StartNew(), CpuSeconds(members), CpuSeconds([owner]));
        var status = await UntilAsync(owner, each => feed.Follow(Number(each, "events")));
        if (!feed.Follow(Number(status, "events")))
        {
            Add("stopped-at-transfers", Number(status, "transfers"));
            return;
        }

        double timed = feed.Count;
        Add("events-per-second", timed / clock.Elapsed.TotalSeconds);
        Add("cpu-us-per-event", (CpuSeconds(members) - cpu) * 1e6 / timed);
        Add("owner-cpu-us-per-event", (CpuSeconds([owner]) - ownerCpu) * 1e6 / timed);
        var metrics = await owner.MetricsAsync();
        double Cluster(string name) => metrics[$"cluster_{name}_total"].Sum();
        if (Cluster("batches") > 0)
        {
            Suite.Check(1, Cluster("epochs"), "epochs");
            Add("payload-bytes-per-event", Cluster("payload_bytes") / feed.Count);
            Add("wire-bytes-per-event", Cluster("wire_bytes") / feed.Count);
            Add("events-per-batch", feed.Count / Cluster("batches"));
            Add("rounds-per-batch", Cluster("batch_rounds") / Cluster("batches"));
        }

        // The status follows the last batch's searches by a tick.
        await Task.Delay(TimeSpan.FromSeconds(2));
        status = await owner.StatusAsync();
        Suite.Check(feed.LiveTransfers, Number(status, "transfers"), "live transfers");
        MeasureEnd(subject, members, owner, status);
        Add("owner-growth-MiB", ResidentMiB(owner) - atStart[owner]);
        if (members.Count > 1)
        {
            Add("largest-other-growth-MiB", members.Except([owner]).Max(each => ResidentMiB(each) - atStart[each]));
        }

        await MeasureGraphAsync(subject, members, owner);
        foreach (var size in isLast ? StepSizes : [])
        {
            await MeasureStepsAsync($"{subject}-steps-of-{size}", owner, feed, size);
        }
    }

    private void MeasureEnd(string subject, List<RunningMember> members, RunningMember owner, JsonElement status)
    {
        void Add(string measure, double value) => _measurements.Add(subject, measure, value);
        var resident = ResidentMiB(owner);
        Add("owner-MiB", resident);
        if (members.Count > 1)
        {
            Add("largest-other-MiB", members.Except([owner]).Max(ResidentMiB));
        }

        Add("peak-MiB", members.Max(member => member.Process.State.PeakWorkingSet64) / MiB);
        if (status.TryGetProperty("members", out var all))
        {
            var bytes = all.EnumerateArray()
                .Sum(member => member.TryGetProperty("bytes", out var own) ? own.GetDouble() : 0);
            Add("part-bytes-per-transfer", bytes / Number(status, "transfers"));
        }

        Add("alerts", Alerts(status).Sum(rule => rule.Value.GetDouble()));
        Add("cut-searches", Number(status, "cutSearches"));
        _worker ??= subject == "worker" ? (resident, status) : null;

        // A search that is cut may find less, and where it is cut depends on the batches.
        if (_worker?.Status is { } alone && Number(alone, "cutSearches") + Number(status, "cutSearches") == 0)
        {
            foreach (var rule in Alerts(alone))
            {
                Suite.Check(rule.Value.GetDouble(), Number(status.GetProperty("standing"), rule.Name), rule.Name);
            }
        }
    }

    /// <summary>Native memory reserved for parts and, on the owner, for the ledger and the results.</summary>
    private async Task MeasureGraphAsync(string subject, List<RunningMember> members, RunningMember owner)
    {
        var metrics = await Task.WhenAll(members.Select(member => member.MetricsAsync()));
        var graphs = metrics.Select(each => each["memory_store_bytes"].Sum() + each["cluster_memory_bytes"].Sum());
        _measurements.Add(subject, "owner-graph-MiB", graphs.ElementAt(members.IndexOf(owner)) / MiB);
        if (members.Count > 1)
        {
            var others = graphs.Where((_, index) => members[index] != owner);
            _measurements.Add(subject, "largest-other-graph-MiB", others.Max() / MiB);
        }

        _measurements.Add(subject, "owner-parts", metrics[members.IndexOf(owner)]["cluster_parts"].Sum());
    }

    /// <summary>The traffic goes on in steps, each sent once the last is read, so a step is about one batch.</summary>
    private async Task MeasureStepsAsync(string subject, RunningMember owner, LeadingFeed feed, int size)
    {
        var (before, sent) = (await owner.MetricsAsync(), feed.Count);
        for (var step = 0; step < StepsPerSize; step++)
        {
            feed.Step(size);
            await UntilAsync(owner, status => Number(status, "events") >= feed.Count && Number(status, "lag") == 0);
        }

        var after = await owner.MetricsAsync();
        double Grown(string name) => after[$"cluster_{name}_total"].Sum() - before[$"cluster_{name}_total"].Sum();
        _measurements.Add(subject, "events-per-batch", (feed.Count - sent) / Grown("batches"));
        _measurements.Add(subject, "rounds-per-batch", Grown("batch_rounds") / Grown("batches"));
    }
}
