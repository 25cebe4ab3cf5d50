#!/bin/sh
# Ends the process groups that a process leaves behind, since one that is killed can do nothing.
# It reads `+ GROUP` and `- GROUP` until that process has gone. $1 is the grace in seconds.
trap '' HUP INT QUIT TERM TSTP
exec 3<&0
{
    groups=' '
    while read -r change group; do
        case $change in
        +) groups="$groups$group " ;;
        -) groups="${groups%% "$group" *} ${groups#* "$group" }" ;;
        esac
    done <&3
    left=
    for group in $groups; do
        kill -s TERM -- "-$group" && left="$left $group"
        kill -s CONT -- "-$group"
    done
    [ -z "$left" ] || sleep "$1"
    for group in $left; do
        kill -s KILL -- "-$group"
    done
} &
