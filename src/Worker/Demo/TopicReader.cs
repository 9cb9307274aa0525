using System.Collections.Concurrent;
using System.Text.Json;
using Confluent.Kafka;
using LHGstore.Analytics.Fraud;
using LHGstore.Worker.Generation;
using LHGstore.Worker.Kafka;
using LHGstore.Worker.Output;
using LHGstore.Worker.Settings;

namespace LHGstore.Worker.Demo;

/// <summary>Follows the output topics as any consumer of the worker would, and keeps the last word on each result.</summary>
internal sealed class TopicReader : IAsyncDisposable
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(10);

    private readonly ConcurrentDictionary<string, (string Rule, bool Stands)> _results = new();
    private readonly IConsumer<Ignore, byte[]> _consumer;
    private readonly Dictionary<TopicPartition, long> _next;
    private readonly TopicSettings _topics;
    private readonly Action<FraudResult> _show;
    private readonly Task _reading;
    private volatile bool _isEnding;

    public TopicReader(KafkaSettings settings, Action<FraudResult> show)
    {
        (_topics, _show) = (settings.Topics, show);
        var properties = KafkaClients.Configure(settings, new()
        {
            ["group.id"] = "demo",
            ["enable.auto.commit"] = "false",
            ["fetch.wait.max.ms"] = "20",
            ["log_level"] = "3",
        });
        _consumer = KafkaClients.Build(new ConsumerBuilder<Ignore, byte[]>(properties).Build);
        _next = _topics.Results().Append(_topics.Stats)
            .SelectMany(_ => Enumerable.Range(
                0, EmbeddedBroker.OutputPartitions), (topic, partition) => new TopicPartition(topic, partition))
            .ToDictionary(partition => partition, _ => 0L);
        _consumer.Assign(_next.Keys.Select(partition => new TopicPartitionOffset(partition, Offset.Beginning)));
        _reading = Task.Factory.StartNew(
            ReadUntilEnding, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
    }

    public bool IsMuted { get; set; }

    /// <summary>Read it after <see cref="FinishAsync"/>.</summary>
    public JsonElement? LastStats { get; private set; }

    /// <summary>Null where it has never been raised.</summary>
    public bool? Stands(PlantedResult planted)
    {
        string[] accounts = [.. planted.Rule == RuleNames.Ring ? planted.Subject.Take(1) : planted.Subject];
        return _results.TryGetValue(ResultId.Of(planted.Rule, accounts, null), out var last) ? last.Stands : null;
    }

    public Dictionary<string, int> StandingByRule() =>
        _results.Values.Where(last => last.Stands).CountBy(last => last.Rule).ToDictionary();

    /// <summary>Such as when standard output has been closed.</summary>
    public void ThrowIfFailed()
    {
        if (_reading.IsFaulted)
        {
            _reading.GetAwaiter().GetResult();
        }
    }

    /// <summary>Reads on to where the topics end now.</summary>
    public async Task FinishAsync()
    {
        _isEnding = true;
        await _reading;
        var ends = _next.Keys.ToDictionary(
            partition => partition, partition => _consumer.QueryWatermarkOffsets(partition, Patience).High);
        while (ends.Any(end => _next[end.Key] < end.Value))
        {
            Take(_consumer.Consume(Patience) ?? throw new WorkerFailureException("The embedded broker has stopped answering."));
        }
    }

    public async ValueTask DisposeAsync()
    {
        _isEnding = true;
        await _reading.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        _consumer.Dispose();
    }

    private void ReadUntilEnding()
    {
        while (!_isEnding)
        {
            if (_consumer.Consume(50) is { } record)
            {
                Take(record);
            }
        }
    }

    private void Take(ConsumeResult<Ignore, byte[]> record)
    {
        _next[record.TopicPartition] = record.Offset + 1;
        if (record.Topic == _topics.Stats)
        {
            LastStats = JsonElement.Parse(record.Message.Value);
        }
        else if (ResultJson.TryRead(record.Message.Value, out var result, out _))
        {
            _results[result.Id] = (result.Rule, result.Stands);
            if (!IsMuted)
            {
                _show(result);
            }
        }
    }
}
