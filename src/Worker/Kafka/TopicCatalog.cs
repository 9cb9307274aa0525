using System.Diagnostics;
using System.Globalization;
using Confluent.Kafka;
using Confluent.Kafka.Admin;
using LHGstore.Worker.Settings;
using Microsoft.Extensions.Logging;

namespace LHGstore.Worker.Kafka;

/// <summary>Finds the worker's topics, and creates the missing ones where the broker allows it.</summary>
internal sealed partial class TopicCatalog(WorkerSettings settings, KafkaConnections connections, ILogger logger) : IDisposable
{
    public static readonly TimeSpan RequestTimeout = TimeSpan.FromSeconds(3);

    private const int LooksAfterCreating = 10;

    private static readonly TimeSpan FirstIdWait = TimeSpan.FromMilliseconds(250);

    private static readonly TimeSpan LongestStaleness = TimeSpan.FromSeconds(20);

    /// <summary>The input outlasts the graph's retention by this much, so a lost checkpoint can be rebuilt.</summary>
    private static readonly TimeSpan InputMargin = TimeSpan.FromDays(7);

    private readonly IAdminClient _admin = connections.Admin(createsTopics: false);
    private readonly TopicSettings _topics = settings.Kafka.Topics;
    private readonly Dictionary<string, long> _missingSince = [];
    private Task<DescribeTopicsResult>? _describing;
    private bool _wasCollected;

    /// <summary>Waits for the broker for as long as it takes.</summary>
    /// <exception cref="WorkerFailureException">The credentials are refused, or a topic is missing and cannot be created.</exception>
    public void EnsureTopics(CancellationToken cancellation)
    {
        for (var looks = 0; ; cancellation.WaitHandle.WaitOne(200))
        {
            cancellation.ThrowIfCancellationRequested();
            try
            {
                List<string> missing = [.. _topics.Outputs().Prepend(_topics.Transactions).Distinct().Where(topic => FindPartitions(topic) == 0)];
                if (missing.Count == 0)
                {
                    return;
                }

                if (looks == 0)
                {
                    Create(missing);
                }

                if (++looks > LooksAfterCreating)
                {
                    throw Missing(missing);
                }
            }
            catch (KafkaException) when (connections.Refusal is { } refusal)
            {
                throw new WorkerFailureException(refusal);
            }
            catch (KafkaException error)
            {
                connections.ThrowIfFatal();
                LogWaiting(error.Error.Reason);
            }
        }
    }

    /// <exception cref="KafkaException">A broker does not know the topic, which may only be its stale metadata.</exception>
    /// <exception cref="WorkerFailureException">That has gone on for too long.</exception>
    public int PartitionsOf(string topic)
    {
        if (FindPartitions(topic) is > 0 and var count)
        {
            _missingSince.Remove(topic);
            return count;
        }

        _missingSince.TryAdd(topic, Stopwatch.GetTimestamp());
        throw Stopwatch.GetElapsedTime(_missingSince[topic]) > LongestStaleness
            ? new WorkerFailureException($"Kafka has no topic {topic} any more.")
            : new KafkaException(new Error(ErrorCode.UnknownTopicOrPart, $"Kafka has no topic {topic}"));
    }

    /// <summary>
    /// A topic that is deleted and created again has another id. Null where the broker gives none, or has not answered yet:
    /// the question goes to the controller, which may be slow or, on the embedded broker, absent. A later call collects it.
    /// </summary>
    public string? InputTopicId()
    {
        var isFirst = _describing is null;
        if (isFirst || _wasCollected)
        {
            var options = new DescribeTopicsOptions { RequestTimeout = 10 * RequestTimeout };
            _describing = _admin.DescribeTopicsAsync(TopicCollection.OfTopicNames([_topics.Transactions]), options);
        }

        _wasCollected = _describing is not null && Task.WaitAny([_describing], isFirst ? FirstIdWait : TimeSpan.Zero) == 0;
        return _wasCollected && _describing is { IsCompletedSuccessfully: true, Result.TopicDescriptions: [{ TopicId: { } id }] }
            && (id.MostSignificantBits | id.LeastSignificantBits) != 0 ? id.ToString() : null;
    }

    public void Dispose() => _admin.Dispose();

    private static WorkerFailureException Missing(List<string> topics) => new(
        $"Kafka has no topic {string.Join(", ", topics)}, and the worker could not create {(topics.Count == 1 ? "it" : "them")}. "
        + "Create what is missing, or name other topics under Kafka:Topics.");

    private int FindPartitions(string topic)
    {
        var found = _admin.GetMetadata(topic, RequestTimeout).Topics[0];
        return found.Error.Code switch
        {
            ErrorCode.NoError => found.Partitions.Count,
            ErrorCode.UnknownTopicOrPart or ErrorCode.Local_UnknownTopic => 0,
            ErrorCode.TopicAuthorizationFailed => throw new WorkerFailureException($"These credentials may not use the topic {topic}."),
            ErrorCode.TopicException => throw new UsageException($"Kafka refuses the topic name {topic}."),
            _ => throw new KafkaException(found.Error),
        };
    }

    private void Create(List<string> missing)
    {
        var names = string.Join(", ", missing);
        try
        {
            var options = new CreateTopicsOptions { RequestTimeout = RequestTimeout, OperationTimeout = RequestTimeout };
            _admin.CreateTopicsAsync(missing.Select(topic => new TopicSpecification { Name = topic, Configs = ConfigOf(topic) }), options)
                .GetAwaiter().GetResult();
            LogCreated(names);
        }
        catch (CreateTopicsException error) when (error.Results.All(result => result.Error.Code is ErrorCode.NoError or ErrorCode.TopicAlreadyExists))
        {
            // Another member got there first.
        }
        catch (KafkaException error)
        {
            LogAutoCreating(names, error.Error.Reason);
            using var asking = connections.Admin(createsTopics: true);
            missing.ForEach(topic => asking.GetMetadata(topic, RequestTimeout));
        }
    }

    private Dictionary<string, string> ConfigOf(string topic)
    {
        var milliseconds = settings.Store.Retention is { } retention ? (long)(retention.TotalMilliseconds + InputMargin.TotalMilliseconds) : -1;
        return _topics.Results().Contains(topic) ? new() { ["cleanup.policy"] = "compact" }
            : topic == _topics.Stats ? []
            : new() { ["retention.ms"] = milliseconds.ToString(CultureInfo.InvariantCulture) };
    }

    [LoggerMessage(LogLevel.Debug, "Waiting for Kafka: {Reason}")]
    private partial void LogWaiting(string reason);

    [LoggerMessage(LogLevel.Information, "Created the topics {Topics}.")]
    private partial void LogCreated(string topics);

    [LoggerMessage(
        LogLevel.Warning,
        "The topics {Topics} are missing, and creating them failed: {Reason}. Asking the broker to create them with its own defaults: check their retention.")]
    private partial void LogAutoCreating(string topics, string reason);
}
